"""A client for the table and route services of OSRM (Open Source Routing Machine)."""

import json
import threading
from typing import NamedTuple, Protocol
from urllib.parse import urlsplit

import numpy as np

from ..errors import EscaError, Unavailable
from ..web import Reply, Web

USUAL_TABLE_SIZE, MAX_OFF_ROAD, MAX_WAYPOINTS = 100, 200, 100


class RouterFailed(Unavailable):
    pass


class WrongMap(RouterFailed):
    def __init__(self, router: str) -> None:
        super().__init__(
            f"{router} finds no road near most homes and scooters. "
            "Check that it has this city's map."
        )


class _NoRoad(Exception):
    """A router with a snapping radius refuses the whole table for one point beyond it."""


class Tile(NamedTuple):
    """A rectangular block of the distance matrix."""

    costs: np.ndarray
    """Metres and seconds, with the shape (2, origins, ends); inf where there is no route."""
    snaps: np.ndarray
    """For each origin: the lat and lon of the nearest road, and the distance to it in metres."""


class Router(Protocol):
    name: str
    requests: int
    threads: int
    """How many requests it may be sent at once."""

    def tile(self, origins: np.ndarray, ends: np.ndarray) -> Tile: ...

    def path(self, points: np.ndarray) -> np.ndarray | None: ...


class Osrm:
    def __init__(self, url: str, web: Web, name: str, threads: int = 1) -> None:
        self.url, self.web, self.name, self.threads = urlsplit(url), web, name, threads
        self._lock = threading.Lock()
        self.requests, self.max_cells = 0, USUAL_TABLE_SIZE**2
        self.off_road: set[tuple[float, ...]] = set()

    def tile(self, origins: np.ndarray, ends: np.ndarray) -> Tile:
        costs = np.full((2, len(origins), len(ends)), np.inf)
        snaps = np.column_stack([origins, np.full(len(origins), np.inf)])
        rows, columns = (
            np.flatnonzero([tuple(point) not in self.off_road for point in points])
            for points in (origins, ends)
        )
        try:
            if len(rows) and len(columns):
                table = self._table(origins[rows], ends[columns])
                costs[:, rows[:, None], columns], snaps[rows] = table
        except _NoRoad:
            found = self._off_road_in(np.unique(np.vstack([origins[rows], ends[columns]]), axis=0))
            self.off_road.update(found)
            if not found or len(self.off_road) > MAX_OFF_ROAD:
                raise WrongMap(self.name) from None
            return self.tile(origins, ends)
        return Tile(costs, snaps)

    def _off_road_in(self, points: np.ndarray) -> list[tuple[float, ...]]:
        """Find the points that the router cannot snap to a road, by bisection."""
        try:
            self._table(points[:1], points)
        except _NoRoad:
            if len(points) == 1:
                return [tuple(points[0])]
            first, second = np.array_split(points, 2)
            return self._off_road_in(first) + self._off_road_in(second)
        return []

    def _table(self, origins: np.ndarray, ends: np.ndarray) -> Tile:
        """Request a table, splitting it in half whenever the router refuses its size."""
        cells = len(origins) * len(ends)
        if cells <= self.max_cells:
            if tile := self._request(origins, ends):
                return tile
            self.max_cells = cells // 2
        if cells == 1:
            raise RouterFailed(f"{self.name} refuses every table. Raise its --max-table-size.")
        if len(origins) >= len(ends):
            top, bottom = (self._table(half, ends) for half in np.array_split(origins, 2))
            return Tile(np.hstack([top.costs, bottom.costs]), np.vstack([top.snaps, bottom.snaps]))
        left, right = (self._table(origins, half) for half in np.array_split(ends, 2))
        return Tile(np.dstack([left.costs, right.costs]), left.snaps)

    def _request(self, origins: np.ndarray, ends: np.ndarray) -> Tile | None:
        """Make one request. Return None if the router finds it too large."""
        is_square = len(origins) > 1 and np.array_equal(origins, ends)  # OSRM wants two points
        points = origins if is_square else np.concatenate([origins, ends])
        query = [
            "sources=" + ";".join(map(str, range(len(origins)))),
            "destinations=" + ";".join(map(str, range(len(points) - len(ends), len(points)))),
            "annotations=duration,distance",
        ]
        reply = self._call("table", points, query)
        if reply.status == 414 or (reply.status == 400 and b"TooBig" in reply.body):
            return None
        if reply.status == 400 and b"NoSegment" in reply.body:
            raise _NoRoad
        try:
            return _parse_tile(reply.body, origins, len(ends))
        except (ValueError, KeyError, TypeError, AttributeError):
            # The reply is not quoted: OSRM repeats the request, and with it the homes.
            raise RouterFailed(
                f"{self.name} answered HTTP {reply.status} with no table of distances. "
                "Check that it is an OSRM server with a map."
            ) from None

    def path(self, points: np.ndarray) -> np.ndarray | None:
        """Return the positions along the streets through these points, or None without a route."""
        query, pieces = ["overview=full", "geometries=geojson", "continue_straight=false"], []
        for first in range(0, len(points) - 1, MAX_WAYPOINTS - 1):
            reply = self._call("route", points[first : first + MAX_WAYPOINTS], query)
            try:
                line = json.loads(reply.body)["routes"][0]["geometry"]["coordinates"]
                pieces.append(np.array(line, float).reshape(-1, 2)[:, ::-1])
            except (ValueError, LookupError, TypeError):
                return None
        path = np.vstack(pieces)
        return path if len(path) > 1 and np.isfinite(path).all() else None

    def _call(self, service: str, points: np.ndarray, query: list[str]) -> Reply:
        coordinates = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in points)
        url = self.url._replace(
            path=f"{self.url.path.rstrip('/')}/{service}/v1/driving/{coordinates}",
            query="&".join(filter(None, [*query, "generate_hints=false", self.url.query])),
        )
        with self._lock:
            self.requests += 1
        try:
            return self.web.call(url.geturl(), self.name)
        except EscaError as error:
            raise RouterFailed(str(error)) from None


def _parse_tile(body: bytes, origins: np.ndarray, ends: int) -> Tile:
    answer = json.loads(body)
    costs = np.array([answer["distances"], answer["durations"]], float).reshape(
        2, len(origins), ends
    )
    # OSRM sometimes gives a slightly negative cost between two points on one road segment.
    costs = np.where(np.isnan(costs).any(axis=0), np.inf, costs.clip(min=0))
    sources = answer.get("sources") or [{}] * len(origins)
    snaps = [
        (*(source.get("location") or origin[::-1])[::-1], source.get("distance") or 0)
        for source, origin in zip(sources, origins, strict=True)
    ]
    return Tile(costs, np.array(snaps, float).reshape(len(origins), 3))

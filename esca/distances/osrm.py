"""A client for the table service of OSRM (Open Source Routing Machine)."""

import json
from typing import NamedTuple, Protocol
from urllib.parse import urlsplit

import numpy as np

from ..errors import EscaError, Unavailable
from ..web import Web, without_secrets

USUAL_TABLE_SIZE, MAX_OFF_ROAD = 100, 200


class RouterFailed(Unavailable):
    pass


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

    def tile(self, origins: np.ndarray, ends: np.ndarray) -> Tile: ...


class Osrm:
    def __init__(self, url: str, web: Web) -> None:
        self.url, self.web = urlsplit(url), web
        self.name = f"The router at {without_secrets(url)}"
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
                raise wrong_map_error(self.name) from None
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
        path = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in points)
        query = [
            "sources=" + ";".join(map(str, range(len(origins)))),
            "destinations=" + ";".join(map(str, range(len(points) - len(ends), len(points)))),
            "annotations=duration,distance&generate_hints=false",
            *filter(None, [self.url.query]),
        ]
        url = self.url._replace(
            path=f"{self.url.path.rstrip('/')}/table/v1/driving/{path}", query="&".join(query)
        )
        self.requests += 1
        try:
            reply = self.web.call(url.geturl(), self.name)
        except EscaError as error:
            raise RouterFailed(str(error)) from None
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
                "Check osrm_url."
            ) from None


def wrong_map_error(router: str) -> RouterFailed:
    return RouterFailed(
        f"{router} finds no road near most homes and scooters. Check that it has this city's map."
    )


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

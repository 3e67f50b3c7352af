"""A tour of the search, with the names, times and reloads that people need."""

from typing import Any, NamedTuple

import numpy as np

from ..distances.interface import Distances
from ..ledger.findings import Job
from ..ledger.model import Position, Waypoint
from ..ledger.planning_state import ListedScooter, Offer
from ..solver.model import Instance, RouteTotals, route_duration


class PlannedReload(NamedTuple):
    after_stop: int
    depot_id: str | None
    """None at the crew's own base."""
    position: Position
    batteries: int
    """As many as make it full again."""
    leg_m: float
    """To the depot."""


class PlannedTour(NamedTuple):
    charger_id: str
    home: Position
    stops: list[ListedScooter]
    legs_m: np.ndarray
    legs_min: np.ndarray
    """Each has the way to a stop, with any reload on it and the time at the stop; then home."""
    job: Job
    start: Position | None
    on_board: int
    capacity: int
    reloads: list[PlannedReload]

    @property
    def duration_min(self) -> float:
        return round(float(self.legs_min.sum()), 1)

    @property
    def positions(self) -> list[Position]:
        """Every position that the tour passes, in order."""
        positions = [(stop.lat, stop.lon) for stop in self.stops]
        for reload in reversed(self.reloads):
            positions.insert(reload.after_stop, reload.position)
        return [self.start or self.home, *positions, self.home]

    @property
    def offer(self) -> Offer:
        if self.job != "swap":
            return Offer(self.stops, self.duration_min)
        gaps = [reload.after_stop for reload in self.reloads]
        reloads = np.searchsorted(gaps, np.arange(len(self.stops)), side="right").tolist()
        so_far = (legs.cumsum().tolist() for legs in (self.legs_min, self.legs_m))
        waypoints = list(map(Waypoint, reloads, *so_far))
        return Offer(self.stops, self.duration_min, waypoints, self.capacity)


def planned_tour(
    instance: Instance,
    distances: Distances,
    charger: Any,
    stops: dict[int, ListedScooter],
    depot_ids: dict[int, str],
) -> PlannedTour:
    """Describe the tour of a row of `free_chargers`, whose `stops` are in driving order."""
    home = charger.Index
    route = instance.route(home, tuple(stops))
    legs_m, driving_s = distances.legs(*instance.legs(home, route))
    is_stop = np.array(route) >= instance.homes
    each_leg = RouteTotals(np.append(is_stop, 0), np.append(~is_stop, 0), legs_m, driving_s)
    legs_min = route_duration(instance.chargers, home, each_leg) / 60
    stops_before = np.append(0, is_stop.cumsum())

    reloads, full_at = [], charger.on_board - int(charger.capacity)
    for place in np.flatnonzero(~is_stop).tolist():
        depot, done = route[place], int(stops_before[place])
        lat, lon = distances.positions[depot].tolist()
        reloads.append(
            PlannedReload(done, depot_ids.get(depot), (lat, lon), done - full_at, legs_m[place])
        )
        full_at = done
    return PlannedTour(
        charger.charger_id,
        (charger.lat, charger.lon),
        list(stops.values()),
        np.bincount(stops_before, legs_m),
        np.bincount(stops_before, legs_min),
        charger.job,
        charger.start,
        charger.on_board,
        int(charger.capacity),
        reloads,
    )

"""A tour of the search, with the names, times and reloads that people need."""

from typing import Any, NamedTuple

import numpy as np

from ..distances.interface import Distances
from ..ledger.findings import Job
from ..ledger.model import Position, Waypoint
from ..ledger.planning_state import ListedScooter, Offer
from ..settings import PlanSettings
from .city import City
from .modes import seconds_per_m, slowness
from .routes import legs_of, route_of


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
    reloads: list[PlannedReload]

    @property
    def duration_min(self) -> float:
        return round(float(self.legs_min.sum()), 1)

    @property
    def offer(self) -> Offer:
        if self.job != "swap":
            return Offer(self.stops, self.duration_min)
        gaps = [reload.after_stop for reload in self.reloads]
        reloads = np.searchsorted(gaps, np.arange(len(self.stops)), side="right").tolist()
        so_far = (legs.cumsum().tolist() for legs in (self.legs_min, self.legs_m))
        return Offer(self.stops, self.duration_min, list(map(Waypoint, reloads, *so_far)))


def planned_tour(
    city: City,
    distances: Distances,
    charger: Any,
    stops: dict[int, ListedScooter],
    depot_ids: dict[int, str],
    settings: PlanSettings,
) -> PlannedTour:
    """`charger` is a row of `free_chargers`, and `stops` are in driving order."""
    home, is_crew = charger.Index, charger.job == "swap"
    route = route_of(city, distances, home, tuple(stops))
    legs_m, legs_s = legs_of(city, distances, home, route)
    if is_crew:
        legs_s = legs_s * slowness(charger.mode, settings)
    elif charger.mode != "car":
        on_streets = distances.metric == "osrm"
        legs_s = legs_m * seconds_per_m(charger.mode, settings, on_streets=on_streets)
    is_stop = np.array(route) >= city.homes
    at_stop = settings.minutes_per_swap if is_crew else settings.minutes_per_stop
    legs_min = legs_s / 60 + np.append(np.where(is_stop, at_stop, settings.minutes_per_reload), 0)
    stops_before = np.append(0, is_stop.cumsum())

    reloads, full_at = [], charger.on_board - int(charger.capacity)
    for place in np.flatnonzero(~is_stop).tolist():
        depot, done = route[place], int(stops_before[place])
        lat, lon = city.positions[depot].tolist()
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
        reloads,
    )

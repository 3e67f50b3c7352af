"""Giving a scooter to the charger whom the dispatcher names, where the rules allow it."""

from dataclasses import replace

import numpy as np

from ..distances.interface import Distances
from ..solver import Tours
from .city import City, stops_of
from .routes import legs_of, within_limits

NEAREST_TRIED = 50


def with_assignments(
    city: City, wanted: dict[int, int], distances: Distances, scooters: np.ndarray
) -> tuple[City, dict[int, str]]:
    """`wanted` has a home for some of the `scooters`. Returns the rule against each that fails."""
    if not wanted:
        return city, {}
    pinned, refused = dict(city.pinned), {}
    for stop, home in wanted.items():
        others = {h: tuple(s for s in stops if s != stop) for h, stops in pinned.items()}
        if stop in pinned.get(home, ()):
            continue
        if rule := _add(city, distances, others, home, stop):
            refused[stop] = rule
        else:
            pinned = {other: stops for other, stops in others.items() if stops}
    for home in sorted(pinned):
        is_new = not set(pinned[home]) & set(city.pinned.get(home, ()))
        if is_new and not _fill(city, distances, pinned, home, scooters):
            rest = {stop: other for stop, other in wanted.items() if other != home}
            city, rules = with_assignments(city, rest, distances, scooters)
            too_few = "the tour would have fewer than min_stops"
            return city, {stop: refused.get(stop, too_few) for stop in wanted.keys() - rest} | rules
    return replace(city, pinned=pinned), refused


def _fill(city: City, distances: Distances, pinned: Tours, home: int, scooters: np.ndarray) -> bool:
    """A new tour must be worth setting out for, so it gets the nearest that are still free."""
    free = np.setdiff1d(scooters, stops_of(pinned)).astype(int)
    metres = distances.least_m(np.array(pinned[home][:1]), free)[0] if len(free) else free
    for neighbour in free[np.argsort(metres, kind="stable")[:NEAREST_TRIED]].tolist():
        if len(pinned[home]) < city.min_stops:
            _add(city, distances, pinned, home, neighbour)
    return len(pinned[home]) >= city.min_stops


def _add(city: City, distances: Distances, pinned: Tours, home: int, stop: int) -> str | None:
    """Pin it where it costs least, or return the rule against that."""
    stops = pinned.get(home, ())
    if not city.permitted[home, city.group[stop]]:
        return "the charger's zones, operators or job exclude it, or they have turned it down"
    if len(stops) >= city.capacity[home]:
        return "the charger has no free adapter (capacity)"
    options = [(*stops[:place], stop, *stops[place:]) for place in range(len(stops) + 1)]
    best = min(options, key=lambda tour: legs_of(city, distances, home, tour)[0].sum())
    if distances.off_road[home] or not within_limits(city, distances, home, best):
        return "the tour would pass max_tour_km or max_minutes"
    pinned[home] = best
    return None

"""Pinning stops to chargers before the search: promises, and the dispatcher's assignments."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..distances.interface import Distances
from ..solver.model import Instance, Tours, stops_of

NEAREST_TRIED = 50
NOT_PERMITTED = "the charger's zones, operators or job exclude it, or they have turned it down"
NO_FREE_ADAPTER = "the charger has no free adapter (capacity)"


def promised_tours(scooters: pd.DataFrame, chargers: pd.DataFrame, homes: int) -> Tours:
    home_of = {charger: home for home, charger in enumerate(chargers["charger_id"])}
    promised, tours = scooters[scooters["place"] >= 0].sort_values("place"), Tours()
    for row, charger in zip(promised.index.tolist(), promised["promised_to"], strict=True):
        tours[home_of[charger]] = (*tours.get(home_of[charger], ()), homes + row)
    return tours


def with_promises(
    instance: Instance, promised: Tours, distances: Distances, excluded: set[int]
) -> Instance:
    """Pin the promised stops that the rules still allow. The limits outrank any promise."""
    pinned: Tours = {}
    for home, stops in promised.items():
        may_take = instance.permitted[home, instance.scooters.group[list(stops)]]
        allowed = [s for s, may in zip(stops, may_take, strict=True) if may and s not in excluded]
        if not distances.off_road[home] and (kept := _stops_that_fit(instance, home, allowed)):
            pinned[home] = kept
    return replace(instance, pinned=pinned)


def _stops_that_fit(instance: Instance, home: int, stops: list[int]) -> tuple[int, ...]:
    """Go through the stops in order, and keep each with which the tour is within its limits."""
    if not stops or instance.can_drive(home, stops):
        return tuple(stops)
    # One exact matrix serves all the trials.
    nodes = instance.subset([home], stops)[1]
    instance.costs.refine(np.repeat(nodes, len(nodes)), np.tile(nodes, len(nodes)))
    part, kept = instance.subset([home], stops)[0].dense(), list[int]()
    for stop in range(part.homes, part.nodes):
        if part.can_drive(0, [*kept, stop]):
            kept.append(stop)
    return tuple(nodes[stop] for stop in kept)


def with_assignments(
    instance: Instance, wanted: dict[int, int], distances: Distances, scooters: np.ndarray
) -> tuple[Instance, dict[int, str]]:
    """Pin each `wanted` scooter to its home. Also returns the rule against each that fails."""
    if not wanted:
        return instance, {}
    pinned, refused = dict(instance.pinned), {}
    for stop, home in wanted.items():
        others = {h: tuple(s for s in stops if s != stop) for h, stops in pinned.items()}
        if stop in pinned.get(home, ()):
            continue
        if rule := _pin(instance, distances, others, home, stop):
            refused[stop] = rule
        else:
            pinned = {other: stops for other, stops in others.items() if stops}
    for home in sorted(pinned):
        is_new = not set(pinned[home]) & set(instance.pinned.get(home, ()))
        if is_new and not _reach_min_stops(instance, distances, pinned, home, scooters):
            rest = {stop: other for stop, other in wanted.items() if other != home}
            instance, rules = with_assignments(instance, rest, distances, scooters)
            too_few = "the tour would have fewer than min_stops"
            failed = {stop: refused.get(stop, too_few) for stop in wanted.keys() - rest}
            return instance, failed | rules
    return replace(instance, pinned=pinned), refused


def _reach_min_stops(
    instance: Instance, distances: Distances, pinned: Tours, home: int, scooters: np.ndarray
) -> bool:
    """Pin the nearest free scooters to a new tour until it has enough. Returns whether it has."""
    free, least = np.setdiff1d(scooters, stops_of(pinned)), instance.chargers.min_stops[home]
    metres = distances.least(np.array(pinned[home][:1]), free)[0] if len(free) else free
    for neighbour in free[np.argsort(metres, kind="stable")[:NEAREST_TRIED]].tolist():
        if len(pinned[home]) < least:
            _pin(instance, distances, pinned, home, neighbour)
    return bool(len(pinned[home]) >= least)


def _pin(
    instance: Instance, distances: Distances, pinned: Tours, home: int, stop: int
) -> str | None:
    """Pin the stop where it adds least to the home's tour, or return the rule against that."""
    stops = pinned.get(home, ())
    if not instance.permitted[home, instance.scooters.group[stop]]:
        return NOT_PERMITTED
    if len(stops) >= instance.chargers.capacity[home]:
        return NO_FREE_ADAPTER
    longer = instance.with_stop(home, stops, stop)
    if distances.off_road[home] or not instance.can_drive(home, longer):
        return "the tour would pass max_tour_km or max_minutes"
    pinned[home] = longer
    return None

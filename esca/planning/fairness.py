"""Whose turn it is: those who rest go last, and with `share_work` the least busy go first."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil

import numpy as np

from ..distances.interface import Distances
from ..settings import PlanSettings
from ..solver import Tours
from .city import City, all_legs, stops_of
from .search.rounds import Runner, search

MOST_LONGER = 1.25
TRIAL_EFFORT = 0.02
POOL_GROWTH = 1.3


def search_in_turn(
    city: City,
    distances: Distances,
    scooters: np.ndarray,
    homes: np.ndarray,
    resting: np.ndarray,
    work: np.ndarray,
    settings: PlanSettings,
    runner: Runner,
) -> tuple[Tours, np.ndarray | None]:
    """The tours and, where sharing narrowed the choice, the homes that it was made from."""
    # One who rests keeps their promises, and is not topped up.
    awake = replace(city, capacity=city.capacity - resting * city.room(city.pinned))
    is_promised = np.isin(homes, list(city.pinned))
    promised, free = homes[is_promised], homes[~is_promised & ~resting[homes]]

    def among(pool: np.ndarray, effort: float) -> Tours:
        chosen = np.union1d(promised, pool)
        return search(awake, distances, scooters, chosen, effort, settings.seed, runner)

    tours, pool = among(free, settings.effort), None
    if settings.share_work:
        tours, pool = _shared(tours, free, work, among, distances, settings.effort)

    spare, waiting = homes[resting[homes]], np.setdiff1d(scooters, stops_of(tours))
    if len(spare) and len(waiting):
        theirs = {home: stops for home, stops in city.pinned.items() if resting[home]}
        rest, left = replace(city, pinned=theirs), np.union1d(waiting, stops_of(theirs))
        tours |= search(rest, distances, left, spare, settings.effort, settings.seed, runner)
    return tours, None if pool is None else np.union1d(pool, list(tours)).astype(int)


def _shared(
    shortest: Tours,
    free: np.ndarray,
    work: np.ndarray,
    among: Callable[[np.ndarray, float], Tours],
    distances: Distances,
    effort: float,
) -> tuple[Tours, np.ndarray | None]:
    """The plan from the smallest pool of the least busy that is not too much longer."""

    def length_m(tours: Tours) -> float:
        return float(distances.legs(*all_legs(tours))[0].sum())

    def will_do(tours: Tours) -> bool:
        return (
            len(stops_of(tours)) >= len(stops_of(shortest))
            and len(tours) <= len(shortest)
            and length_m(tours) <= MOST_LONGER * length_m(shortest)
        )

    setting_out = np.intersect1d(free, list(shortest))
    for pool in _pools(free, work, len(setting_out)):
        if np.isin(setting_out, pool).all():
            break
        if will_do(trial := among(pool, min(effort, TRIAL_EFFORT))):
            plans = [trial, among(pool, effort)] if effort > TRIAL_EFFORT else [trial]
            return min(filter(will_do, plans), key=length_m), pool
    return shortest, None


def _pools(free: np.ndarray, work: np.ndarray, least: int) -> Iterator[np.ndarray]:
    """Ever larger. Those with equal work are in or out together."""
    ranked, size = np.sort(work[free]), least
    while 0 < size <= len(free):
        yield (pool := free[work[free] <= ranked[size - 1]])
        size = max(len(pool) + 1, ceil(POOL_GROWTH * size))

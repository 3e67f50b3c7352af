"""Fairness: no-shows get work last, and with `share_work` the least busy get it first."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil, fsum

import numpy as np

from ..settings import PlanSettings
from ..solver.decomposition import NodeSet
from ..solver.model import Instance, Tours, stops_of
from ..solver.solve import Runner, solve_instance

MAX_LONGER = 1.25
TRIAL_EFFORT = 0.02
POOL_GROWTH = 1.3


def solve_fairly(
    instance: Instance,
    among: NodeSet,
    resting: np.ndarray,
    work: np.ndarray,
    settings: PlanSettings,
    runner: Runner,
) -> tuple[Tours, np.ndarray | None]:
    """Return the tours and, where `share_work` narrowed the choice, the homes that it was from.

    `resting` says for each home whether it follows a no-show, and `work` counts its recent stops.
    """
    # One who rests keeps their promises, and is not topped up.
    (homes, scooters), room = among, instance.room(instance.pinned)
    awake = instance.with_chargers(capacity=instance.chargers.capacity - resting * room)
    is_promised = np.isin(homes, list(instance.pinned))
    promised, free = homes[is_promised], homes[~is_promised & ~resting[homes]]

    def plan_with(pool: np.ndarray, effort: float) -> Tours:
        chosen = NodeSet(np.union1d(promised, pool), scooters)
        return solve_instance(awake, effort, settings.seed, runner, chosen)

    tours, pool = plan_with(free, settings.effort), None
    if settings.share_work:
        tours, pool = _share_work(instance, tours, free, work, plan_with, settings.effort)

    spare, waiting = homes[resting[homes]], np.setdiff1d(scooters, stops_of(tours))
    if len(spare) and len(waiting):
        theirs = {home: stops for home, stops in instance.pinned.items() if resting[home]}
        rest, left = replace(instance, pinned=theirs), np.union1d(waiting, stops_of(theirs))
        tours |= solve_instance(rest, settings.effort, settings.seed, runner, NodeSet(spare, left))
    return tours, None if pool is None else np.union1d(pool, list(tours)).astype(int)


def _share_work(
    instance: Instance,
    shortest: Tours,
    free: np.ndarray,
    work: np.ndarray,
    plan_with: Callable[[np.ndarray, float], Tours],
    effort: float,
) -> tuple[Tours, np.ndarray | None]:
    """Return the plan from the smallest pool of the least busy that is not too much longer."""

    def length_m(tours: Tours) -> float:
        return sum(instance.length(home, stops) for home, stops in tours.items())

    def collected(tours: Tours) -> tuple[int, float, int]:
        stops, scooters = stops_of(tours), instance.scooters
        return scooters.required[stops].sum(), fsum(scooters.value[stops]), len(stops)

    wanted, longest_m = collected(shortest), MAX_LONGER * length_m(shortest)

    def is_good_enough(tours: Tours) -> bool:
        return (
            collected(tours) >= wanted
            and len(tours) <= len(shortest)
            and length_m(tours) <= longest_m
        )

    setting_out = np.intersect1d(free, list(shortest))
    for pool in _pools(free, work, len(setting_out)):
        if np.isin(setting_out, pool).all():
            break
        if is_good_enough(trial := plan_with(pool, min(effort, TRIAL_EFFORT))):
            plans = [trial, plan_with(pool, effort)] if effort > TRIAL_EFFORT else [trial]
            return min(filter(is_good_enough, plans), key=length_m), pool
    return shortest, None


def _pools(free: np.ndarray, work: np.ndarray, least: int) -> Iterator[np.ndarray]:
    """Yield ever larger sets of the least busy. Those with equal work are in or out together."""
    ranked, size = np.sort(work[free]), least
    while 0 < size <= len(free):
        yield (pool := free[work[free] <= ranked[size - 1]])
        size = max(len(pool) + 1, ceil(POOL_GROWTH * size))

"""A Problem as kernels read it, with what guides the search: neighbours and local temperatures."""

import math
from typing import NamedTuple

import numpy as np

from .problem import Problem
from .reloads import Reloads, no_reloads

NEIGHBOURS = 64
SPREAD_OVER = 16


class CompiledInstance(NamedTuple):
    """Fixed during a search. A tour has the number of its home."""

    cost: np.ndarray
    cost_to: np.ndarray  # the same by columns, so that all the ways into a node lie together
    duration: np.ndarray  # empty where no tour has a time limit
    capacity: np.ndarray  # places in the ring, of which a crew needs some for reloads
    min_stops: np.ndarray
    max_length: np.ndarray
    max_duration: np.ndarray
    stop_duration: np.ndarray
    reloads: Reloads
    allowed: np.ndarray
    pin: np.ndarray  # a pinned stop's rank in its tour; 1 for a home, 0 for a free scooter
    prize: np.ndarray
    near: np.ndarray  # each node's nearest nodes
    near_homes: np.ndarray  # all of them, nearest first
    temperature_scale: np.ndarray  # each node's temperature as a multiple of the common one
    seed_weights: np.ndarray  # scooters, each as often as moves should start from it
    pace: float  # the usual duration of a unit of cost
    symmetric: bool
    has_crews: bool
    restricted: bool  # whether any scooter is pinned, or barred to anyone
    charger_cost: float  # infinite when the fewest chargers come first
    max_tours: int
    drop_penalty: float = math.inf  # the cost of losing a unit of prize
    reward: float = math.inf  # and the worth of winning one
    absence_penalty: int = 0  # what a scooter's prize grows by in each sweep that it waits


def compile_instance(problem: Problem) -> CompiledInstance:
    # Kernels subtract costs, so "cannot be driven" has to be finite, and longer than any tour.
    reachable = np.isfinite(problem.cost)
    longest_tour = (problem.nodes + 1) * problem.cost.max(initial=0, where=reachable) + 1
    cost = np.where(reachable, problem.cost, 8 * longest_tour)
    duration, pace = np.empty((0, 0)), 0.0
    if problem.duration is not None and np.isfinite(problem.max_duration).any():
        never = 8 * problem.max_duration[np.isfinite(problem.max_duration)].max() + 1
        duration, pace = np.minimum(problem.duration, never), _pace(problem.cost, problem.duration)

    reloads = problem.reloads or no_reloads(problem.homes)
    pin = (np.arange(problem.nodes) < problem.homes).astype(np.int64)
    for stops in problem.pinned.values():
        pin[list(stops)] = 1 + np.arange(len(stops))

    symmetric = bool((cost == cost.T).all())
    apart = (cost if symmetric else cost + cost.T).astype(np.float32)
    np.fill_diagonal(apart, np.inf)
    near = _nearest(apart, min(NEIGHBOURS, problem.nodes - 1))
    remoteness = _remoteness(np.take_along_axis(apart, near[:, :SPREAD_OVER], 1), problem.homes)
    # Legs on the outskirts are long: they freeze at a higher temperature, and matter more.
    temperature_scale, free = remoteness**0.7, problem.free
    return CompiledInstance(
        cost,
        cost if symmetric else cost.T.copy(),
        duration,
        np.where(reloads.batteries > 0, 2 * problem.capacity, problem.capacity),
        problem.min_stops,
        np.minimum(problem.max_length, longest_tour),
        problem.max_duration if len(duration) else np.full(problem.homes, np.inf),
        problem.stop_duration,
        reloads,
        problem.allowed,
        pin,
        problem.prize,
        near,
        _nearest(apart[:, : problem.homes], problem.homes),
        (temperature_scale / temperature_scale[problem.homes :].mean()).round(3),
        np.repeat(free, np.ceil(4 * remoteness[free]).astype(int)).astype(np.uint16),
        pace,
        symmetric=symmetric,
        has_crews=bool(reloads.batteries.any()),
        restricted=bool(problem.pinned) or not problem.allowed[:, problem.homes :].all(),
        charger_cost=math.inf if problem.charger_cost is None else float(problem.charger_cost),
        max_tours=problem.homes,
    )


def _pace(cost: np.ndarray, duration: np.ndarray) -> float:
    """A slope and not a ratio, since durations may include the time at a stop."""
    known = np.isfinite(cost) & np.isfinite(duration) & (cost > 0)
    lengths, times = cost[known], duration[known]
    if not len(lengths) or (long := lengths > lengths.mean()).all() or not long.any():
        return 0.0
    more_time, more_length = (v[long].mean() - v[~long].mean() for v in (times, lengths))
    return max(float(np.float32(more_time / more_length)), 0.0)


def _remoteness(gaps: np.ndarray, homes: int) -> np.ndarray:
    """How far each node is from its neighbours, as a multiple of what is usual for a scooter."""
    spread = gaps[:, gaps.shape[1] // 2].astype(float)
    usual = np.median(spread[homes:])
    return (spread / usual).clip(0.25, 10) if usual > 0 else np.ones(len(gaps))


def _nearest(apart: np.ndarray, count: int) -> np.ndarray:
    """Ties go to the next in number, alike on every processor: so those on one spot form a chain,
    and do not all name the same few."""
    rows, columns = np.ix_(*(np.arange(size, dtype=np.uint16) for size in apart.shape))
    keys = (apart.view(np.int32).astype(np.int64) << 16) + (columns - rows)
    keys = np.sort(np.partition(keys, count - 1, axis=1)[:, :count], axis=1)
    return keys.astype(np.uint16) + rows

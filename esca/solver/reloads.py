"""Crews who reload at depots. The order of a tour's stops decides where and when they do.

A depot is a home without adapters. In a ring, a reload is that home's number among the stops.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .jit import kernel, leaf, signed, step

RELOAD_TIE_BREAK = 1e-6  # of two ways of equal length, the one with fewer reloads


class Reloads(NamedTuple):
    """Each has a row for every home."""

    batteries: np.ndarray  # stops between two reloads; 0 for one who never reloads
    on_board: np.ndarray  # stops before the first
    depots: np.ndarray  # those where the crew may reload
    duration: np.ndarray


def no_reloads(homes: int) -> Reloads:
    none = np.zeros(homes, np.int64)
    return Reloads(none, none, none[:, None].copy(), np.zeros(homes))


def with_reloads(
    cost: np.ndarray,
    duration: np.ndarray | None,
    reloads: Reloads,
    home: int,
    stops: Sequence[int],
    time_to_drive: float,
) -> tuple[int, ...]:
    """The stops, and the depots between them."""
    route = np.full(2 * len(stops) + 2, home, np.uint16)
    route[1 : len(stops) + 1] = stops
    timed, work = np.empty((0, 0)) if duration is None else duration, np.empty((3, len(route)))
    size = place_reloads(cost, timed, reloads, route, len(stops), float(time_to_drive), work)
    return tuple(route[1 : size + 1].tolist())


@leaf
def _via(matrix: np.ndarray, route: np.ndarray, gap: int, depot: int) -> float:
    before, after = route[gap], route[gap + 1]
    return max(matrix[before, depot] + matrix[depot, after] - matrix[before, after], 0.0)


@step
def _cheapest_reloads(
    matrix: np.ndarray,
    reload_cost: float,
    reloads: Reloads,
    route: np.ndarray,
    stops: int,
    work: np.ndarray,
) -> int:
    """A shortest path over the gaps. Returns the last reload's gap; `work` leads back from it."""
    least, previous, depot_at, home = work[0], work[1], work[2], route[0]
    batteries, on_board, best = reloads.batteries[home], reloads.on_board[home], 0
    for gap in range(stops + 1):
        if best < gap - batteries:
            best = gap - batteries
            for earlier in range(best + 1, gap):
                best = earlier if least[earlier] < least[best] else best
        if gap == stops:
            break
        added, depot_at[gap] = np.inf, reloads.depots[home, 0]
        for depot in reloads.depots[home]:
            if _via(matrix, route, gap, depot) < added:
                added, depot_at[gap] = _via(matrix, route, gap, depot), depot
        previous[gap] = -1 if gap <= on_board else best
        least[gap] = added + reload_cost + (0.0 if gap <= on_board else least[best])
        best = gap if least[gap] <= least[best] else best
    return best


@kernel
def place_reloads(
    cost: np.ndarray,
    duration: np.ndarray,
    reloads: Reloads,
    route: np.ndarray,
    stops: int,
    time_to_drive: float,
    work: np.ndarray,
) -> int:
    """Put reloads into a ring that has none, and return its new size.

    They make it as short as can be or, if that takes too long, as quick.
    """
    home, previous, depot_at = route[0], work[1], work[2]
    if reloads.batteries[home] == 0 or stops <= reloads.on_board[home]:
        return stops
    gap = last = _cheapest_reloads(cost, RELOAD_TIE_BREAK, reloads, route, stops, work)
    if len(duration):
        for position in range(stops + 1):
            time_to_drive -= duration[route[position], route[position + 1]]
        while gap >= 0:
            time_to_drive -= reloads.duration[home] + _via(duration, route, gap, int(depot_at[gap]))
            gap = int(previous[gap])
        if time_to_drive < 0:
            reload_cost = reloads.duration[home] + RELOAD_TIE_BREAK
            last = _cheapest_reloads(duration, reload_cost, reloads, route, stops, work)

    gap, to_come = last, 0
    while gap >= 0:
        gap, to_come = int(previous[gap]), to_come + 1
    size, gap = stops + to_come, last
    for position in range(stops + 1, 0, -1):
        route[position + to_come] = route[position]
        if gap == position - 1:
            route[gap + to_come] = int(depot_at[gap])
            gap, to_come = int(previous[gap]), to_come - 1
    return size


@step
def cheapest_gap_with_a_battery(
    cost: np.ndarray, reloads: Reloads, route: np.ndarray, size: int, scooter: int
) -> tuple[float, int]:
    """The cheapest gap of a trip that has a battery to spare or, if none has, of any trip."""
    best = any_best = trip_best = np.inf
    best_gap = any_gap = trip_gap = 0
    spare = reloads.on_board[route[0]]
    for gap in range(size + 1):
        before, after = signed(route[gap]), signed(route[gap + 1])
        added = cost[before, scooter] + cost[scooter, after] - cost[before, after]
        trip_gap += (gap - trip_gap) * (added < trip_best)
        trip_best = min(trip_best, added)
        if after >= len(reloads.batteries):
            spare -= 1
            continue
        if spare > 0 and trip_best < best:
            best, best_gap = trip_best, trip_gap
        if trip_best < any_best:
            any_best, any_gap = trip_best, trip_gap
        spare, trip_best = reloads.batteries[route[0]], np.inf
    return (best, best_gap) if best < np.inf else (any_best, any_gap)

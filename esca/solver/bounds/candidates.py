"""Preprocessing for pricing: rule out scooters that cannot improve on a home's best known tour.

A tour is at least as long as the round trip to any of its stops. So a scooter lowers the reduced
cost by at most its gain: its dual, less its round trip divided by the capacity.
"""

from typing import NamedTuple

import numpy as np

from ..jit import kernel, step

MAX_PASSES = 8


class CandidateLists(NamedTuple):
    """Inputs and outputs. All but `duals`, `gains` and `top` have a row for each home."""

    trips: np.ndarray
    duals: np.ndarray
    min_stops: np.ndarray
    capacity: np.ndarray
    known: np.ndarray
    limit: np.ndarray
    ranked: np.ndarray  # the best candidates first, padded with -1
    eligible: np.ndarray  # the number of candidates, including those beyond `limit`
    floor: np.ndarray  # a bound on the reduced cost if candidates were cut off, otherwise inf
    gains: np.ndarray
    top: np.ndarray


@step
def _top_indices(values: np.ndarray, gains: np.ndarray, ranked: np.ndarray) -> int:
    """Fill `ranked` with the remaining scooters of highest value, and return their number."""
    count = 0
    for index in range(len(values)):
        full = count == len(ranked)
        if gains[index] == -np.inf or (full and values[index] <= values[ranked[count - 1]]):
            continue
        count += not full
        slot = count - 1
        while slot > 0 and values[ranked[slot - 1]] < values[index]:
            ranked[slot] = ranked[slot - 1]
            slot -= 1
        ranked[slot] = index
    return count


@step
def _best_sum(work: CandidateLists, values: np.ndarray, min_stops: int, capacity: int) -> float:
    """Return the highest sum of `values` over `min_stops` to `capacity` remaining scooters."""
    count, total = _top_indices(values, work.gains, work.top[:capacity]) if capacity else 0, 0.0
    for slot in range(count):
        value = values[work.top[slot]]
        total += value if slot < min_stops or value > 0 else 0.0
    return total if count >= min_stops else -np.inf


@kernel
def select_candidates(work: CandidateLists) -> None:
    """Fill `ranked`, `eligible` and `floor`. A scooter that is ruled out gets a gain of -inf."""
    gains, duals = work.gains, work.duals
    for home in range(len(work.trips)):
        trips, known = work.trips[home], work.known[home]
        min_stops, capacity = work.min_stops[home], work.capacity[home]
        for scooter in range(len(gains)):
            gains[scooter] = duals[scooter] - trips[scooter] / capacity
        left = len(gains)
        for _ in range(MAX_PASSES):
            # Ruling out a scooter lowers the best sums, which may rule out others.
            reach = known + _best_sum(work, duals, min_stops, capacity)
            least_gain = -known - _best_sum(work, gains, min_stops - 1, capacity - 1)
            before, left = left, 0
            for scooter in range(len(gains)):
                stays = trips[scooter] < reach and gains[scooter] > least_gain
                gains[scooter] = gains[scooter] if stays else -np.inf
                left += stays
            if left == before:
                break
        work.eligible[home] = left
        if _top_indices(gains, gains, work.ranked[home, : work.limit[home]]) < left:
            work.floor[home] = -_best_sum(work, gains, min_stops, capacity)

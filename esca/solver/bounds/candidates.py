"""Which scooters can be in a home's tour whose value is below that of the best one known.

A tour is no shorter than its longest round trip, so each stop costs at least its share of its own.
"""

from typing import NamedTuple

import numpy as np

from ..jit import kernel, step

MAX_PASSES = 8


class CandidateLists(NamedTuple):
    """Everything but `duals` and the last two has a row for each home."""

    trips: np.ndarray
    duals: np.ndarray
    min_stops: np.ndarray
    capacity: np.ndarray
    known: np.ndarray
    limit: np.ndarray
    ranked: np.ndarray  # the best candidates first, padded with -1
    eligible: np.ndarray  # how many candidates it has, whether they fit or not
    floor: np.ndarray  # a value that no tour beats where some did not fit, and otherwise inf
    gains: np.ndarray
    top: np.ndarray


@step
def _top_indices(values: np.ndarray, gains: np.ndarray, ranked: np.ndarray) -> int:
    """List the places of the highest values that still have a gain, and return how many."""
    count = 0
    for place in range(len(values)):
        full = count == len(ranked)
        if gains[place] == -np.inf or (full and values[place] <= values[ranked[count - 1]]):
            continue
        count += not full
        slot = count - 1
        while slot > 0 and values[ranked[slot - 1]] < values[place]:
            ranked[slot] = ranked[slot - 1]
            slot -= 1
        ranked[slot] = place
    return count


@step
def _best_sum(work: CandidateLists, values: np.ndarray, min_stops: int, capacity: int) -> float:
    """The highest sum of values that so many stops can have."""
    count, total = _top_indices(values, work.gains, work.top[:capacity]) if capacity else 0, 0.0
    for slot in range(count):
        value = values[work.top[slot]]
        total += value if slot < min_stops or value > 0 else 0.0
    return total if count >= min_stops else -np.inf


@kernel
def select_candidates(work: CandidateLists) -> None:
    gains, duals = work.gains, work.duals
    for home in range(len(work.trips)):
        trips, known = work.trips[home], work.known[home]
        min_stops, capacity = work.min_stops[home], work.capacity[home]
        for scooter in range(len(gains)):
            gains[scooter] = duals[scooter] - trips[scooter] / capacity
        left = len(gains)
        for _ in range(MAX_PASSES):
            # Each scooter that goes leaves less to pay for the others.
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

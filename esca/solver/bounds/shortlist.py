"""Which scooters can be in a home's tour whose value is below that of the best one known.

A tour is no shorter than its longest round trip, so each stop costs at least its share of its own.
"""

from typing import NamedTuple

import numpy as np

from ..jit import kernel, step

NARROWINGS = 8


class Shortlists(NamedTuple):
    """Everything but `prices` and the last two has a row for each home."""

    trips: np.ndarray
    prices: np.ndarray
    min_stops: np.ndarray
    capacity: np.ndarray
    known: np.ndarray
    most: np.ndarray
    ranked: np.ndarray  # the best candidates first, padded with -1
    wanted: np.ndarray  # how many candidates it has, whether they fit or not
    floor: np.ndarray  # a value that no tour beats where some did not fit, and otherwise inf
    gains: np.ndarray
    top: np.ndarray


@step
def _rank(values: np.ndarray, gains: np.ndarray, ranked: np.ndarray) -> int:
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
def _most(work: Shortlists, values: np.ndarray, min_stops: int, capacity: int) -> float:
    """The highest sum of values that so many stops can have."""
    count, total = _rank(values, work.gains, work.top[:capacity]) if capacity else 0, 0.0
    for slot in range(count):
        value = values[work.top[slot]]
        total += value if slot < min_stops or value > 0 else 0.0
    return total if count >= min_stops else -np.inf


@kernel
def draw_up(work: Shortlists) -> None:
    gains, prices = work.gains, work.prices
    for home in range(len(work.trips)):
        trips, known = work.trips[home], work.known[home]
        min_stops, capacity = work.min_stops[home], work.capacity[home]
        for scooter in range(len(gains)):
            gains[scooter] = prices[scooter] - trips[scooter] / capacity
        left = len(gains)
        for _ in range(NARROWINGS):
            # Each scooter that goes leaves less to pay for the others.
            reach = known + _most(work, prices, min_stops, capacity)
            least_gain = -known - _most(work, gains, min_stops - 1, capacity - 1)
            before, left = left, 0
            for scooter in range(len(gains)):
                stays = trips[scooter] < reach and gains[scooter] > least_gain
                gains[scooter] = gains[scooter] if stays else -np.inf
                left += stays
            if left == before:
                break
        work.wanted[home] = left
        if _rank(gains, gains, work.ranked[home, : work.most[home]]) < left:
            work.floor[home] = -_most(work, gains, min_stops, capacity)

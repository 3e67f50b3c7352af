"""What one home offers at given prices: its best tours, and a value that none of them beats."""

from typing import NamedTuple

import numpy as np

from .cheapest_tour import least_value, make_tour_search, within_reach
from .prices import Column
from .relaxation import Relaxation

TOURS_PER_HOME = 8
SEARCH_STEPS = 20_000_000
STEPS_PER_TRIP = 30


class HomeTours(NamedTuple):
    least_value: float
    likely_value: float
    """The least among the candidates that were looked at."""
    tours: dict[Column, float]
    steps: int
    depth: int = 0
    """How far down the ranked candidates its best tours reach."""
    gave_up: bool = False
    """Whether its steps ran out, so that its best tour may repeat stops."""


def best_tours(
    relaxation: Relaxation, home: int, prices: np.ndarray, known: float, most: int
) -> HomeTours:
    """Only values below `known` are looked for, and among at most `most` scooters."""
    least, capacity = int(relaxation.min_stops[home]), int(relaxation.capacity[home])
    node = relaxation.homes[home]
    trips = relaxation.costs.round_trips(node, relaxation.scooters)
    trips[~relaxation.permitted[home, relaxation.group]] = np.inf
    # A tour is no shorter than its longest round trip, so each stop costs at least its share.
    gains = prices - trips / capacity
    top = np.sort(np.partition(gains, -capacity)[-capacity:])[::-1]
    top[least:] = top[least:].clip(min=0)
    if -top.sum() >= known:
        return HomeTours(known, known, {}, STEPS_PER_TRIP * len(trips))
    candidates = np.flatnonzero(gains + top[:-1].clip(min=0).sum() > -known)
    candidates = candidates[np.argsort(trips[candidates], stable=True)]
    candidates = candidates[
        : within_reach(trips[candidates], prices[candidates], np.zeros(capacity), known)
    ]
    complete = len(candidates) <= most
    candidates = candidates[np.argsort(-gains[candidates], stable=True)[:most]]
    if len(candidates) < least:
        return HomeTours(known, known, {}, STEPS_PER_TRIP * len(trips))

    nodes = np.append(node, relaxation.scooters[candidates])
    cost = relaxation.costs.between(nodes, nodes)
    wanted = TOURS_PER_HOME * int(relaxation.copies[home])
    work = make_tour_search(
        cost, relaxation.costs.symmetric, prices[candidates], least, capacity, wanted
    )
    value, steps = least_value(work, known, SEARCH_STEPS)

    cost[0, 0], gave_up = 0, steps >= SEARCH_STEPS
    lengths = cost[0, work.found[:, 0]] + cost[work.found[:, :-1], work.found[:, 1:]].sum(axis=1)
    names = np.append(-1, candidates)
    tours: dict[Column, float] = {}
    for row, length in zip(np.sort(names[work.found]).tolist(), lengths.tolist(), strict=True):
        column = home, tuple(row[row.count(-1) :])
        if len(column[1]) >= least and length < tours.get(column, np.inf):
            tours[column] = length
    steps += STEPS_PER_TRIP * len(trips) + cost.size * (capacity + 10) // 4
    return HomeTours(
        value if complete else -top.sum(), value, tours, steps, int(work.found.max()), gave_up
    )

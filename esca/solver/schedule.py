"""The course of a search. Heat is the temperature as a multiple of the plan's current mean leg."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .problem import Tours

HOT, COLD, FROZEN = 2.0, 0.025, 1e-4
MOVES_PER_SCOOTER = 60_000
COOLING_ROUNDS = 16
SHORT_TOUR, LONG_TOUR = 6, 12  # stops


class Stage(NamedTuple):
    """One round: cool from `hot` to `cold`, or polish between them."""

    hot: float
    cold: float
    share: float
    """Of all the search's moves."""
    polishes: bool = False
    by_count: bool = False
    """Whether urgency may be set aside, so as to fit more scooters within the limits."""


def schedule(effort: float, stops_per_tour: float) -> list[Stage]:
    """More effort buys both more rounds and longer ones: each costs time before its first move.

    Short tours gain most from many runs, recombined. Long ones seldom fit together, and gain
    most from one slow cooling.
    """

    def by_length(short: float, long: float) -> float:
        return float(np.interp(stops_per_tour, (SHORT_TOUR, LONG_TOUR), (short, long)))

    coolings = min(COOLING_ROUNDS, max(2, round(COOLING_ROUNDS * math.sqrt(effort))))
    polishings = int(by_length(18, 8) * math.sqrt(effort) - 0.5)
    cooling = by_length(0.25, 0.8) if polishings else 1.0
    heats = np.geomspace(by_length(HOT, 0.8), COLD, coolings + 1).tolist()
    stages = [Stage(hot, cold, cooling / coolings) for hot, cold in pairwise(heats)]
    for _ in range(polishings):
        stages.append(Stage(by_length(HOT, 0.4), COLD, (1 - cooling) / polishings, polishes=True))
    counting = len(stages) - max(1, polishings // 4)
    return [stage._replace(by_count=number < counting) for number, stage in enumerate(stages)]


def stops_per_tour(tours: Tours) -> float:
    return float(np.median([*map(len, tours.values())] or 0))

"""The course of a search. Heat is the temperature as a multiple of the plan's current mean leg."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

HOT, WARM, COLD, FROZEN = 2.0, 1.5, 0.025, 1e-4
MOVES_PER_SCOOTER = 180_000
COOLING_ROUNDS, POLISHING_ROUNDS = 24, 12
COOLING_SHARE = 0.2


class Stage(NamedTuple):
    """One round: cool from `hot` to `cold`, or polish between them."""

    hot: float
    cold: float
    share: float
    """Of all the search's moves."""
    polishes: bool = False


def schedule(effort: float) -> list[Stage]:
    """More effort buys both more rounds and longer ones: each costs time before its first move."""
    cooling_rounds = min(COOLING_ROUNDS, max(2, round(COOLING_ROUNDS * math.sqrt(effort))))
    polishing_rounds = int(POLISHING_ROUNDS * math.sqrt(effort) - 0.3)
    cooling = COOLING_SHARE if polishing_rounds else 1.0
    heats = np.geomspace(HOT, COLD, cooling_rounds + 1).tolist()
    return [Stage(hot, cold, cooling / cooling_rounds) for hot, cold in pairwise(heats)] + [
        Stage(WARM, COLD, (1 - cooling) / polishing_rounds, polishes=True)
        for _ in range(polishing_rounds)
    ]

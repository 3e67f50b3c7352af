"""The course of a search. Heat is the temperature as a multiple of the plan's current mean leg."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

HOT, WARM, COLD, FROZEN = 2.5, 1.0, 0.03, 1e-4
MOVES_PER_SCOOTER = 150_000
COOLING_SHARE = 0.4


class Stage(NamedTuple):
    """One round: cool from `hot` to `cold`, or polish between them."""

    hot: float
    cold: float
    share: float
    """Of all the search's moves."""
    polishes: bool = False


def schedule(cooling_rounds: int, polishing_rounds: int) -> list[Stage]:
    cooling = COOLING_SHARE if polishing_rounds else 1.0
    heats = np.geomspace(HOT, COLD, cooling_rounds + 1).tolist()
    return [Stage(hot, cold, cooling / cooling_rounds) for hot, cold in pairwise(heats)] + [
        Stage(WARM, COLD, (1 - cooling) / polishing_rounds, polishes=True)
        for _ in range(polishing_rounds)
    ]

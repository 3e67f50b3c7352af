"""The course of a search. Heat is the temperature as a multiple of the plan's current mean leg."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .problem import Tours

HOT, COLD, FROZEN = 2.0, 0.025, 1e-4
MOVES_PER_SCOOTER = 60_000
COOLING_ROUNDS = 16
SQUEEZING_SHARE, SQUEEZING_HEATS = 0.35, (0.25, 0.1)
SHORT_TOUR, LONG_TOUR = 6, 12  # stops


class ScheduleParams(NamedTuple):
    """At default effort."""

    first_heat: float
    cooling_share: float
    squeezings: float
    polishings: float
    polishing_heat: float


# Short tours gain most from many runs, recombined. Long ones seldom fit together, and gain more
# from one slow cooling.
SHORT_COURSE = ScheduleParams(
    HOT, cooling_share=0.25, squeezings=16, polishings=18, polishing_heat=HOT
)
LONG_COURSE = ScheduleParams(
    0.6, cooling_share=0.55, squeezings=4.8, polishings=12, polishing_heat=0.35
)
# For crews, where to work and where to reload are large choices, which only a hot run reopens.
CREW_COURSE = ScheduleParams(
    HOT, cooling_share=0.2, squeezings=4.8, polishings=12, polishing_heat=HOT
)


class Stage(NamedTuple):
    """One round: cool from `hot` to `cold`, or polish between them."""

    hot: float
    cold: float
    share: float
    """Of all the search's moves. Squeezes come on top."""
    polishes: bool = False
    by_count: bool = False
    """Whether urgency may be set aside, so as to fit more scooters within the limits."""
    minimises_fleet: bool = False
    """Whether it tries to do without a charger. Where none can be spared, it is left out."""


def schedule(effort: float, stops_per_tour: float, *, has_crews: bool = False) -> list[Stage]:
    """More effort buys both more rounds and longer ones: each costs time before its first move."""
    length = float(np.interp(stops_per_tour, (SHORT_TOUR, LONG_TOUR), (0, 1)))
    course = ScheduleParams._make(
        short + length * (long - short)
        for short, long in zip(SHORT_COURSE, CREW_COURSE if has_crews else LONG_COURSE, strict=True)
    )
    coolings = min(COOLING_ROUNDS, max(2, round(COOLING_ROUNDS * math.sqrt(effort))))
    polishings = int(course.polishings * math.sqrt(effort) - 0.5)
    cooling = course.cooling_share if polishings else 1.0
    relative_temperatures = np.geomspace(course.first_heat, COLD, coolings + 1).tolist()
    stages = [Stage(hot, cold, cooling / coolings) for hot, cold in pairwise(relative_temperatures)]
    for _ in range(polishings):
        stages.append(Stage(course.polishing_heat, COLD, (1 - cooling) / polishings, polishes=True))
    counting = len(stages) - max(1, polishings // 4)
    stages = [stage._replace(by_count=number < counting) for number, stage in enumerate(stages)]
    # Squeezing spoils tours, so a hot run must follow.
    after = round(coolings - length * (coolings - 1)) if polishings else 1
    minimises_fleet = _squeezes(math.ceil(course.squeezings * coolings / COOLING_ROUNDS))
    return [*stages[:after], *minimises_fleet, *stages[after:]]


def _squeezes(count: int) -> list[Stage]:
    return [
        Stage(
            relative_temperature,
            relative_temperature,
            SQUEEZING_SHARE / count,
            by_count=True,
            minimises_fleet=True,
        )
        for relative_temperature in np.geomspace(*SQUEEZING_HEATS, count).tolist()
    ]


def stops_per_tour(tours: Tours) -> float:
    return float(np.median([*map(len, tours.values())] or 0))

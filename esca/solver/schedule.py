"""The stages of a search. Temperatures are relative: multiples of the plan's current mean leg."""

import math
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from .model import Tours

HOT, COLD, FROZEN = 2.0, 0.025, 1e-4
MOVES_PER_SCOOTER = 120_000
COOLING_ROUNDS = 16
FLEET_ROUNDS, FLEET_SHARE, FLEET_TEMPERATURE = 6, 0.35, 0.4
SHORT_TOUR, LONG_TOUR = 6, 12  # stops


class ScheduleParams(NamedTuple):
    """At default effort."""

    first_temperature: float
    cooling_share: float
    reheats: float
    reheat_temperature: float


# Short tours gain most from many runs, recombined. Long ones seldom fit together, and gain more
# from one slow cooling.
SHORT_TOURS = ScheduleParams(HOT, 0.25, reheats=25, reheat_temperature=HOT)
LONG_TOURS = ScheduleParams(0.6, 0.55, reheats=17, reheat_temperature=0.35)
# Where to reload, and which district to leave out, are choices that only a hot run reopens.
HOT_REHEATS = ScheduleParams(HOT, 0.2, reheats=17, reheat_temperature=HOT)


class Stage(NamedTuple):
    """What one round does in each subproblem."""

    method: Literal["cool", "minimise_fleet", "reheat"]
    hot: float
    cold: float
    share: float
    """Of all the search's moves. Those of fleet minimisation come on top."""
    ignores_rank: bool = True
    """Whether the scooters' rank may be set aside, so as to fit more within the limits."""


def schedule(
    effort: float, stops_per_tour: float, *, has_crews: bool = False, leaves_out: bool = False
) -> list[Stage]:
    """Return the stages: one slow cooling, and then reheats, with fleet minimisation among them.

    More effort buys both more rounds and longer ones, because each round has a fixed cost.
    """
    length = float(np.interp(stops_per_tour, (SHORT_TOUR, LONG_TOUR), (0, 1)))
    params = ScheduleParams._make(
        short + length * (long - short)
        for short, long in zip(
            SHORT_TOURS, HOT_REHEATS if has_crews or leaves_out else LONG_TOURS, strict=True
        )
    )
    coolings = min(COOLING_ROUNDS, max(2, round(COOLING_ROUNDS * math.sqrt(effort))))
    reheats = int(params.reheats * math.sqrt(effort) - 0.5)
    cooling = params.cooling_share if reheats else 1.0
    temperatures = np.geomspace(params.first_temperature, COLD, coolings + 1).tolist()
    stages = [Stage("cool", hot, cold, cooling / coolings) for hot, cold in pairwise(temperatures)]
    for _ in range(reheats):
        stages.append(Stage("reheat", params.reheat_temperature, COLD, (1 - cooling) / reheats))
    ranked = max(1, reheats // 4)
    stages[-ranked:] = [stage._replace(ignores_rank=False) for stage in stages[-ranked:]]

    # Fleet minimisation spoils tours, so half of the warm runs must come after it.
    rounds = math.ceil(FLEET_ROUNDS * coolings / COOLING_ROUNDS)
    fleet_stage = Stage(
        "minimise_fleet", FLEET_TEMPERATURE, FLEET_TEMPERATURE, FLEET_SHARE / rounds
    )
    for number in reversed(range(rounds)):
        stages.insert(coolings + number * reheats // (2 * rounds) if reheats else 1, fleet_stage)
    return stages


def stops_per_tour(tours: Tours) -> float:
    return float(np.median([*map(len, tours.values())] or 0))

"""The stages of a search. Temperatures are relative: multiples of the plan's current mean leg."""

import math
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from .model import Tours

HOT, COLD, FROZEN = 2.0, 0.025, 1e-4
MOVES_PER_SCOOTER = 60_000
COOLING_ROUNDS = 16
FLEET_SHARE, FLEET_TEMPERATURES = 0.35, (0.25, 0.1)  # of the rounds of fleet minimisation
SHORT_TOUR, LONG_TOUR = 6, 12  # stops


class ScheduleParams(NamedTuple):
    """At default effort."""

    first_temperature: float
    cooling_share: float
    fleet_rounds: float
    reheats: float
    reheat_temperature: float


# Short tours gain most from many runs, recombined. Long ones seldom fit together, and gain more
# from one slow cooling.
SHORT_TOURS = ScheduleParams(HOT, 0.25, fleet_rounds=16, reheats=18, reheat_temperature=HOT)
LONG_TOURS = ScheduleParams(0.6, 0.55, fleet_rounds=4.8, reheats=12, reheat_temperature=0.35)
# For crews, where to work and where to reload are large choices, which only a hot run reopens.
CREW_TOURS = ScheduleParams(HOT, 0.2, fleet_rounds=4.8, reheats=12, reheat_temperature=HOT)


class Stage(NamedTuple):
    """What one round does in each subproblem."""

    method: Literal["cool", "minimise_fleet", "reheat"]
    hot: float
    cold: float
    share: float
    """Of all the search's moves. Those of fleet minimisation come on top."""
    ignores_rank: bool = True
    """Whether the scooters' rank may be set aside, so as to fit more within the limits."""


def schedule(effort: float, stops_per_tour: float, *, has_crews: bool = False) -> list[Stage]:
    """Return the stages: one slow cooling, fleet minimisation, and then reheats.

    More effort buys both more rounds and longer ones, because each round has a fixed cost.
    """
    length = float(np.interp(stops_per_tour, (SHORT_TOUR, LONG_TOUR), (0, 1)))
    params = ScheduleParams._make(
        short + length * (long - short)
        for short, long in zip(SHORT_TOURS, CREW_TOURS if has_crews else LONG_TOURS, strict=True)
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

    rounds = math.ceil(params.fleet_rounds * coolings / COOLING_ROUNDS)
    fleet_stages = [
        Stage("minimise_fleet", temperature, temperature, FLEET_SHARE / rounds)
        for temperature in np.geomspace(*FLEET_TEMPERATURES, rounds).tolist()
    ]
    # Fleet minimisation spoils tours, so a hot run must follow it.
    after = round(coolings - length * (coolings - 1)) if reheats else 1
    return [*stages[:after], *fleet_stages, *stages[after:]]


def stops_per_tour(tours: Tours) -> float:
    return float(np.median([*map(len, tours.values())] or 0))

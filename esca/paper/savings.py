"""A plan, compared with simulated competition for the same scooters."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..distances.straight import StraightLines
from ..geo import haversine_m
from ..planning.instance import make_instance, node_positions
from ..planning.plan import Plan
from ..planning.selection import as_listed
from ..settings import PlanSettings
from .competition import CompetitionResult, compete


class Savings(NamedTuple):
    competition: CompetitionResult
    plan: CompetitionResult

    @property
    def km(self) -> float:
        return (self.competition.distance_m - self.plan.distance_m) / 1000

    @property
    def pct(self) -> float:
        return 100_000 * self.km / (self.competition.distance_m or 1)


def savings_of(
    plan: Plan, low: pd.DataFrame, chargers: pd.DataFrame, settings: PlanSettings
) -> Savings:
    """Let every charger on duty compete for what they may take within max_reach_km of home."""
    lines = StraightLines.between(node_positions(low, chargers, pd.DataFrame()), settings)
    instance = make_instance(low, chargers, pd.DataFrame(), settings, lines)
    reach_m = 1000 * settings.max_reach_km
    homes, left_out = np.arange(len(chargers)), {one.key for one, _ in plan.left_out}
    scooters = instance.homes + np.flatnonzero([one.key not in left_out for one in as_listed(low)])
    positions = lines.positions[np.append(homes, scooters)]
    allowed = instance.allowed(homes, scooters)
    for home in homes:
        allowed[home] &= haversine_m(positions[home], positions[len(homes) :]) <= reach_m
    capacity = instance.chargers.capacity[homes].tolist()
    competition = compete(lambda node: haversine_m(positions[node], positions), capacity, allowed)
    length_m = float(sum(tour.legs_m.sum() for tour in plan.tours))
    return Savings(competition, CompetitionResult(len(scooters), len(plan.tours), length_m))

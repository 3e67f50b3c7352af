"""A plan set beside competition for the same scooters."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..geo import haversine_m
from ..planning.eligibility import make_city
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
    """Every charger on duty competes, for whatever they may take within max_reach_km of home."""
    city, reach_m = make_city(low, chargers, settings), 1000 * settings.max_reach_km
    homes, left_out = np.arange(city.homes), {one.key for one, _ in plan.left_out}
    scooters = city.homes + np.flatnonzero([one.key not in left_out for one in as_listed(low)])
    positions = city.positions[np.append(homes, scooters)]
    allowed = city.allowed(homes, scooters)
    for home in homes:
        allowed[home] &= haversine_m(positions[home], positions[city.homes :]) <= reach_m
    competition = compete(
        lambda node: haversine_m(positions[node], positions), city.capacity.tolist(), allowed
    )
    length_m = float(sum(tour.legs_m.sum() for tour in plan.tours))
    return Savings(competition, CompetitionResult(len(scooters), len(plan.tours), length_m))

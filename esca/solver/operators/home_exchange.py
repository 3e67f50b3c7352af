"""Home exchange: giving a whole tour to another charger."""

from ..compiled import CompiledInstance
from ..feasibility import may_fit
from ..jit import leaf
from ..rng import CLOSE, one_of_nearest
from ..state import NOWHERE, State
from .deltas import cheapest_anchor
from .edits import cut_off, hand_over


@leaf
def home_exchange(instance: CompiledInstance, state: State, scooter: int, limit: float) -> float:
    """Give a tour to another charger, whose own tour goes to the first or to an idle third."""
    tour = state.tour_of[scooter]
    home = one_of_nearest(state.rng, instance.near_homes, scooter, CLOSE)
    if tour in (NOWHERE, home):
        return 0.0
    change, first = cheapest_anchor(instance, state, tour, home)
    if change > limit or not may_fit(instance, state, tour, home, 0, change):
        return 0.0
    next_home, next_home_first = NOWHERE, 0
    if state.size[home]:
        next_home = one_of_nearest(state.rng, instance.near_homes, state.route[home, 1], CLOSE)
        next_home = tour if state.size[next_home] else next_home
        next_home_change, next_home_first = cheapest_anchor(instance, state, home, next_home)
        change += next_home_change
        if change > limit or not may_fit(instance, state, home, next_home, 0, next_home_change):
            return 0.0
    if change == 0 and instance.vehicle_type[tour] == instance.vehicle_type[home]:
        return 0.0  # two like chargers at one depot
    cut_off(state, tour, 0)
    hand_over(state, tour, home, first)
    if next_home != NOWHERE:
        hand_over(state, home, next_home, next_home_first)
    return change

"""Local search within one tour: 2-opt and or-opt."""

from ..compiled import CompiledInstance
from ..feasibility import may_fit
from ..jit import leaf
from ..rng import CLOSE, one_of_nearest, random_below
from ..state import NOWHERE, State
from .deltas import reversal_cost
from .edits import append, cut_off

LONGEST_SEGMENT = 3


@leaf
def _nearby_position(instance: CompiledInstance, state: State, scooter: int) -> int:
    """Draw the position of a close stop in the same tour, or else any position, even the home's."""
    tour, node = state.tour_of[scooter], one_of_nearest(state.rng, instance.near, scooter, CLOSE)
    anywhere = random_below(state.rng, state.size[tour] + 2)
    return state.position_of[node] if state.tour_of[node] == tour != node else anywhere


@leaf
def two_opt(instance: CompiledInstance, state: State, scooter: int, limit: float) -> float:
    """Reverse a segment of a tour, so that two close stops follow each other."""
    tour = state.tour_of[scooter]
    if tour == NOWHERE:
        return 0.0
    position, size = state.position_of[scooter], state.size[tour]
    other = _nearby_position(instance, state, scooter)
    side = random_below(state.rng, 2)
    first, last = max(min(position, other) + side, 1), min(max(position, other) + side - 1, size)
    if first >= last:
        return 0.0
    cost, route = instance.cost, state.route[tour]
    change = cost[route[first - 1], route[last]] + cost[route[first], route[last + 1]]
    change -= cost[route[first - 1], route[first]] + cost[route[last], route[last + 1]]
    change += reversal_cost(instance, route, first, last)
    if change <= limit and may_fit(instance, state, tour, tour, 0, change):
        cut_off(state, tour, first - 1)
        append(state, tour, tour, last, first - 1, -1)
        append(state, tour, tour, last + 1, size + 1, 1)
    return change


@leaf
def or_opt(instance: CompiledInstance, state: State, scooter: int, limit: float) -> float:
    """Move a short segment to another position in its tour, in the cheaper direction."""
    tour = state.tour_of[scooter]
    if tour == NOWHERE:
        return 0.0
    cost, route, size = instance.cost, state.route[tour], state.size[tour]
    count = random_below(state.rng, LONGEST_SEGMENT)
    first = max(state.position_of[scooter] - count * random_below(state.rng, 2), 1)
    last = min(first + count, size)
    gap = _nearby_position(instance, state, scooter) - random_below(state.rng, 2)
    if first - 1 <= gap <= last or not 0 <= gap <= size:
        return 0.0
    before, after = route[gap], route[gap + 1]
    forward = cost[before, route[first]] + cost[route[last], after]
    backward = cost[before, route[last]] + cost[route[first], after]
    backward += reversal_cost(instance, route, first, last)
    change = min(forward, backward) - cost[before, after] + cost[route[first - 1], route[last + 1]]
    change -= cost[route[first - 1], route[first]] + cost[route[last], route[last + 1]]
    if change > limit or not may_fit(instance, state, tour, tour, 0, change):
        return 0.0
    cut_off(state, tour, min(gap, first - 1))
    append(state, tour, tour, last + 1, gap + 1, 1)
    if forward <= backward:
        append(state, tour, tour, first, last + 1, 1)
    else:
        append(state, tour, tour, last, first - 1, -1)
    append(state, tour, tour, gap + 1, first, 1)
    append(state, tour, tour, max(gap, last) + 1, size + 1, 1)
    return change

"""Cross exchange (Taillard et al., 1997), with 2-opt* and relocation as special cases."""

from ..compiled import CompiledInstance
from ..feasibility import may_fit
from ..jit import leaf
from ..reloads import path_cost
from ..rng import bernoulli, draw_partner, random_below
from ..state import NOWHERE, State
from .deltas import reversal_cost
from .edits import append, cut_off


@leaf
def _junction_cost(
    instance: CompiledInstance,
    state: State,
    tour: int,
    after: int,
    count: int,
    donor: int,
    at: int,
    taken: int,
) -> tuple[float, bool]:
    """Price the replacement of `count` stops of the tour by `taken` stops of the donor.

    Returns the change in the two connecting legs, and whether to reverse the donor's segment.
    """
    cost, route, other = instance.cost, state.route[tour], state.route[donor]
    left, right = route[after], route[after + count + 1]
    head, tail = other[at + 1], other[at + taken]
    old = cost[left, route[after + 1]] + (cost[route[after + count], right] if count else 0.0)
    if taken == 0:
        return cost[left, right] - old, False
    forward, backward = cost[left, head] + cost[tail, right], cost[left, tail] + cost[head, right]
    backward += reversal_cost(instance, other, at + 1, at + taken)
    return min(forward, backward) - old, backward < forward


@leaf
def _splice(
    state: State,
    tour: int,
    after: int,
    count: int,
    donor: int,
    at: int,
    taken: int,
    backwards: bool,
) -> None:
    if backwards:
        append(state, tour, donor, at + taken, at, -1)
    else:
        append(state, tour, donor, at + 1, at + taken + 1, 1)
    append(state, tour, tour, after + count + 1, state.saved_size[tour] + 1, 1)


@leaf
def cross_exchange(instance: CompiledInstance, state: State, scooter: int, limit: float) -> float:
    """Exchange a segment that begins or ends at `scooter` for one in a neighbouring tour.

    Either segment may reach as far as the home, and the second may be empty.
    """
    rng, other = state.rng, draw_partner(instance, state, scooter)
    a, b = state.tour_of[scooter], state.tour_of[other]
    if a in (NOWHERE, b):
        return 0.0
    onward_a, onward_b = random_below(rng, 2), random_below(rng, 2)
    position_a, position_b = state.position_of[scooter], state.position_of[other]
    most_a = state.size[a] - position_a + 1 if onward_a else position_a
    most_b = state.size[b] - position_b if onward_b else position_b - 1
    whole = bernoulli(rng, 0.3)
    count_a = most_a if whole else 1 + random_below(rng, 1 + random_below(rng, most_a))
    count_b = most_b if whole else random_below(rng, 1 + random_below(rng, most_b + 1))
    # Between full tours only segments of equal length fit.
    count_b = max(count_b, count_a - (instance.max_size[b] - state.size[b]))
    count_b = min(count_b, count_a + (instance.max_size[a] - state.size[a]))
    if count_b > most_b:
        return 0.0
    after_a = position_a - 1 if onward_a else position_a - count_a
    after_b = position_b if onward_b else position_b - 1 - count_b
    change_a, reversed_b = _junction_cost(instance, state, a, after_a, count_a, b, after_b, count_b)
    change_b, reversed_a = _junction_cost(instance, state, b, after_b, count_b, a, after_a, count_a)
    if change_a + change_b > limit:
        return 0.0
    more = count_b - count_a
    longer = path_cost(instance.cost, state.route[b], after_b + 1, after_b + count_b)
    longer -= path_cost(instance.cost, state.route[a], after_a + 1, after_a + count_a)
    if not (
        may_fit(instance, state, a, a, more, change_a + longer)
        and may_fit(instance, state, b, b, -more, change_b - longer)
    ):
        return 0.0
    cut_off(state, a, after_a)
    cut_off(state, b, after_b)
    _splice(state, a, after_a, count_a, b, after_b, count_b, reversed_b)
    _splice(state, b, after_b, count_b, a, after_a, count_a, reversed_a)
    return change_a + change_b

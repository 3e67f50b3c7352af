"""Moves that keep runs of stops together: another home, a reversal, a shift, an exchange."""

import numpy as np

from ..compiled import CompiledInstance
from ..jit import leaf
from ..rng import bernoulli, draw_partner, one_of_nearest, random_below
from ..state import NOWHERE, State
from .deltas import along, cheapest_anchor, may_fit
from .edits import append, cut_off, hand_over

CLOSE = 24  # of a scooter's nearest, those that may become its next stop or its home
LONGEST_SHIFT = 3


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
    heir, heir_first = NOWHERE, 0
    if state.size[home]:
        heir = one_of_nearest(state.rng, instance.near_homes, state.route[home, 1], CLOSE)
        heir = tour if state.size[heir] else heir
        heir_change, heir_first = cheapest_anchor(instance, state, home, heir)
        change += heir_change
        if change > limit or not may_fit(instance, state, home, heir, 0, heir_change):
            return 0.0
    if (
        change == 0
        and instance.capacity[tour] == instance.capacity[home]
        and not instance.restricted
    ):
        return 0.0  # two chargers at one depot
    cut_off(state, tour, 0)
    hand_over(state, tour, home, first)
    if heir != NOWHERE:
        hand_over(state, home, heir, heir_first)
    return change


@leaf
def _turning_cost(instance: CompiledInstance, route: np.ndarray, first: int, last: int) -> float:
    """What driving the legs between two places the other way adds."""
    return (
        0.0
        if instance.symmetric
        else along(instance.cost_to, route, first, last) - along(instance.cost, route, first, last)
    )


@leaf
def _place_beside(instance: CompiledInstance, state: State, scooter: int) -> int:
    """Of a close stop of the same tour. Failing that any place, the home's at either end too."""
    tour, node = state.tour_of[scooter], one_of_nearest(state.rng, instance.near, scooter, CLOSE)
    anywhere = random_below(state.rng, state.size[tour] + 2)
    return state.position_of[node] if state.tour_of[node] == tour != node else anywhere


@leaf
def two_opt(instance: CompiledInstance, state: State, scooter: int, limit: float) -> float:
    """Drive a run of a tour's stops the other way, so that two close stops follow each other."""
    tour = state.tour_of[scooter]
    if tour == NOWHERE:
        return 0.0
    position, other, size = (
        state.position_of[scooter],
        _place_beside(instance, state, scooter),
        state.size[tour],
    )
    side = random_below(state.rng, 2)
    first, last = max(min(position, other) + side, 1), min(max(position, other) + side - 1, size)
    if first >= last:
        return 0.0
    cost, route = instance.cost, state.route[tour]
    change = cost[route[first - 1], route[last]] + cost[route[first], route[last + 1]]
    change -= cost[route[first - 1], route[first]] + cost[route[last], route[last + 1]]
    change += _turning_cost(instance, route, first, last)
    if change <= limit and may_fit(instance, state, tour, tour, 0, change):
        cut_off(state, tour, first - 1)
        append(state, tour, tour, last, first - 1, -1)
        append(state, tour, tour, last + 1, size + 1, 1)
    return change


@leaf
def or_opt(instance: CompiledInstance, state: State, scooter: int, limit: float) -> float:
    """Move a short run of stops to another place in their tour, either way round."""
    tour = state.tour_of[scooter]
    if tour == NOWHERE:
        return 0.0
    cost, route, size = instance.cost, state.route[tour], state.size[tour]
    count = random_below(state.rng, LONGEST_SHIFT)
    first = max(state.position_of[scooter] - count * random_below(state.rng, 2), 1)
    last, gap = (
        min(first + count, size),
        _place_beside(instance, state, scooter) - random_below(state.rng, 2),
    )
    if first - 1 <= gap <= last or not 0 <= gap <= size:
        return 0.0
    before, after = route[gap], route[gap + 1]
    forward = cost[before, route[first]] + cost[route[last], after]
    backward = cost[before, route[last]] + cost[route[first], after]
    backward += _turning_cost(instance, route, first, last)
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


@leaf
def _joints(
    instance: CompiledInstance,
    state: State,
    tour: int,
    after: int,
    count: int,
    donor: int,
    at: int,
    taken: int,
) -> tuple[float, bool]:
    """The legs that join `taken` stops of the donor in place of `count` of the tour's own, less
    those that joined the latter; and whether the new ones are better driven the other way."""
    cost, route, other = instance.cost, state.route[tour], state.route[donor]
    left, right, head, tail = (
        route[after],
        route[after + count + 1],
        other[at + 1],
        other[at + taken],
    )
    old = cost[left, route[after + 1]] + (cost[route[after + count], right] if count else 0.0)
    if taken == 0:
        return cost[left, right] - old, False
    forward, backward = cost[left, head] + cost[tail, right], cost[left, tail] + cost[head, right]
    backward += _turning_cost(instance, other, at + 1, at + taken)
    return min(forward, backward) - old, backward < forward


@leaf
def _splice(
    state: State, tour: int, after: int, count: int, donor: int, at: int, taken: int, turned: bool
) -> None:
    if turned:
        append(state, tour, donor, at + taken, at, -1)
    else:
        append(state, tour, donor, at + 1, at + taken + 1, 1)
    append(state, tour, tour, after + count + 1, state.saved_size[tour] + 1, 1)


@leaf
def cross_exchange(instance: CompiledInstance, state: State, scooter: int, limit: float) -> float:
    """Exchange a run that begins or ends at `scooter` for one beside a neighbour in another tour.
    Either may reach as far as the home, and the second may be empty."""
    rng, other = state.rng, draw_partner(instance, state, scooter)
    a, b = state.tour_of[scooter], state.tour_of[other]
    if a in (NOWHERE, b):
        return 0.0
    onward_a, onward_b = random_below(rng, 2), random_below(rng, 2)
    place_a, place_b = state.position_of[scooter], state.position_of[other]
    most_a = state.size[a] - place_a + 1 if onward_a else place_a
    most_b = state.size[b] - place_b if onward_b else place_b - 1
    whole = bernoulli(rng, 0.3)
    count_a = most_a if whole else 1 + random_below(rng, 1 + random_below(rng, most_a))
    count_b = most_b if whole else random_below(rng, 1 + random_below(rng, most_b + 1))
    # Between full tours only runs of equal length fit.
    count_b = max(count_b, count_a - (instance.capacity[b] - state.size[b]))
    count_b = min(count_b, count_a + (instance.capacity[a] - state.size[a]))
    if count_b > most_b:
        return 0.0
    after_a = place_a - 1 if onward_a else place_a - count_a
    after_b = place_b if onward_b else place_b - 1 - count_b
    change_a, turned_b = _joints(instance, state, a, after_a, count_a, b, after_b, count_b)
    change_b, turned_a = _joints(instance, state, b, after_b, count_b, a, after_a, count_a)
    if change_a + change_b > limit:
        return 0.0
    more, longer = (
        count_b - count_a,
        along(instance.cost, state.route[b], after_b + 1, after_b + count_b),
    )
    longer -= along(instance.cost, state.route[a], after_a + 1, after_a + count_a)
    if not (
        may_fit(instance, state, a, a, more, change_a + longer)
        and may_fit(instance, state, b, b, -more, change_b - longer)
    ):
        return 0.0
    cut_off(state, a, after_a)
    cut_off(state, b, after_b)
    _splice(state, a, after_a, count_a, b, after_b, count_b, turned_b)
    _splice(state, b, after_b, count_b, a, after_a, count_a, turned_a)
    return change_a + change_b

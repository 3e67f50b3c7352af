"""Moves that keep runs of stops together: another home, a reversal, a shift, an exchange."""

import numpy as np

from ..chance import below, chance, one_of_nearest, partner
from ..jit import leaf
from ..rules import Rules
from ..state import NOWHERE, State
from .edits import append, cut_off, hand_over
from .rings import along, cheapest_anchor, may_fit

CLOSE = 24  # of a scooter's nearest, those that may become its next stop or its home
LONGEST_SHIFT = 3


@leaf
def swap_homes(rules: Rules, state: State, scooter: int, limit: float) -> float:
    """Give a tour to another charger, whose own tour goes to the first or to an idle third."""
    tour = state.tour_of[scooter]
    home = one_of_nearest(state.rng, rules.near_homes, scooter, CLOSE)
    if tour in (NOWHERE, home):
        return 0.0
    change, first = cheapest_anchor(rules, state, tour, home)
    if change > limit or not may_fit(rules, state, tour, home, 0, change):
        return 0.0
    heir, heir_first = NOWHERE, 0
    if state.size[home]:
        heir = one_of_nearest(state.rng, rules.near_homes, state.ring[home, 1], CLOSE)
        heir = tour if state.size[heir] else heir
        heir_change, heir_first = cheapest_anchor(rules, state, home, heir)
        change += heir_change
        if change > limit or not may_fit(rules, state, home, heir, 0, heir_change):
            return 0.0
    if change == 0 and rules.capacity[tour] == rules.capacity[home] and not rules.restricted:
        return 0.0  # two chargers at one depot
    cut_off(state, tour, 0)
    hand_over(state, tour, home, first)
    if heir != NOWHERE:
        hand_over(state, home, heir, heir_first)
    return change


@leaf
def _turning_cost(rules: Rules, ring: np.ndarray, first: int, last: int) -> float:
    """What driving the legs between two places the other way adds."""
    return (
        0.0
        if rules.symmetric
        else along(rules.cost_to, ring, first, last) - along(rules.cost, ring, first, last)
    )


@leaf
def _place_beside(rules: Rules, state: State, scooter: int) -> int:
    """Of a close stop of the same tour. Failing that any place, the home's at either end too."""
    tour, node = state.tour_of[scooter], one_of_nearest(state.rng, rules.near, scooter, CLOSE)
    anywhere = below(state.rng, state.size[tour] + 2)
    return state.place_of[node] if state.tour_of[node] == tour != node else anywhere


@leaf
def reverse(rules: Rules, state: State, scooter: int, limit: float) -> float:
    """Drive a run of a tour's stops the other way, so that two close stops follow each other."""
    tour = state.tour_of[scooter]
    if tour == NOWHERE:
        return 0.0
    place, other, size = (
        state.place_of[scooter],
        _place_beside(rules, state, scooter),
        state.size[tour],
    )
    side = below(state.rng, 2)
    first, last = max(min(place, other) + side, 1), min(max(place, other) + side - 1, size)
    if first >= last:
        return 0.0
    cost, ring = rules.cost, state.ring[tour]
    change = cost[ring[first - 1], ring[last]] + cost[ring[first], ring[last + 1]]
    change -= cost[ring[first - 1], ring[first]] + cost[ring[last], ring[last + 1]]
    change += _turning_cost(rules, ring, first, last)
    if change <= limit and may_fit(rules, state, tour, tour, 0, change):
        cut_off(state, tour, first - 1)
        append(state, tour, tour, last, first - 1, -1)
        append(state, tour, tour, last + 1, size + 1, 1)
    return change


@leaf
def shift(rules: Rules, state: State, scooter: int, limit: float) -> float:
    """Move a short run of stops to another place in their tour, either way round."""
    tour = state.tour_of[scooter]
    if tour == NOWHERE:
        return 0.0
    cost, ring, size = rules.cost, state.ring[tour], state.size[tour]
    count = below(state.rng, LONGEST_SHIFT)
    first = max(state.place_of[scooter] - count * below(state.rng, 2), 1)
    last, gap = min(first + count, size), _place_beside(rules, state, scooter) - below(state.rng, 2)
    if first - 1 <= gap <= last or not 0 <= gap <= size:
        return 0.0
    before, after = ring[gap], ring[gap + 1]
    forward = cost[before, ring[first]] + cost[ring[last], after]
    backward = cost[before, ring[last]] + cost[ring[first], after]
    backward += _turning_cost(rules, ring, first, last)
    change = min(forward, backward) - cost[before, after] + cost[ring[first - 1], ring[last + 1]]
    change -= cost[ring[first - 1], ring[first]] + cost[ring[last], ring[last + 1]]
    if change > limit or not may_fit(rules, state, tour, tour, 0, change):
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
    rules: Rules, state: State, tour: int, after: int, count: int, donor: int, at: int, taken: int
) -> tuple[float, bool]:
    """The legs that join `taken` stops of the donor in place of `count` of the tour's own, less
    those that joined the latter; and whether the new ones are better driven the other way."""
    cost, ring, other = rules.cost, state.ring[tour], state.ring[donor]
    left, right, head, tail = ring[after], ring[after + count + 1], other[at + 1], other[at + taken]
    old = cost[left, ring[after + 1]] + (cost[ring[after + count], right] if count else 0.0)
    if taken == 0:
        return cost[left, right] - old, False
    forward, backward = cost[left, head] + cost[tail, right], cost[left, tail] + cost[head, right]
    backward += _turning_cost(rules, other, at + 1, at + taken)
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
def swap_runs(rules: Rules, state: State, scooter: int, limit: float) -> float:
    """Exchange a run that begins or ends at `scooter` for one beside a neighbour in another tour.
    Either may reach as far as the home, and the second may be empty."""
    rng, other = state.rng, partner(rules, state, scooter)
    a, b = state.tour_of[scooter], state.tour_of[other]
    if a in (NOWHERE, b):
        return 0.0
    onward_a, onward_b = below(rng, 2), below(rng, 2)
    place_a, place_b = state.place_of[scooter], state.place_of[other]
    most_a = state.size[a] - place_a + 1 if onward_a else place_a
    most_b = state.size[b] - place_b if onward_b else place_b - 1
    whole = chance(rng, 0.3)
    count_a = most_a if whole else 1 + below(rng, 1 + below(rng, most_a))
    count_b = most_b if whole else below(rng, 1 + below(rng, most_b + 1))
    # Between full tours only runs of equal length fit.
    count_b = max(count_b, count_a - (rules.capacity[b] - state.size[b]))
    count_b = min(count_b, count_a + (rules.capacity[a] - state.size[a]))
    if count_b > most_b:
        return 0.0
    after_a = place_a - 1 if onward_a else place_a - count_a
    after_b = place_b if onward_b else place_b - 1 - count_b
    change_a, turned_b = _joints(rules, state, a, after_a, count_a, b, after_b, count_b)
    change_b, turned_a = _joints(rules, state, b, after_b, count_b, a, after_a, count_a)
    if change_a + change_b > limit:
        return 0.0
    more, longer = (
        count_b - count_a,
        along(rules.cost, state.ring[b], after_b + 1, after_b + count_b),
    )
    longer -= along(rules.cost, state.ring[a], after_a + 1, after_a + count_a)
    if not (
        may_fit(rules, state, a, a, more, change_a + longer)
        and may_fit(rules, state, b, b, -more, change_b - longer)
    ):
        return 0.0
    cut_off(state, a, after_a)
    cut_off(state, b, after_b)
    _splice(state, a, after_a, count_a, b, after_b, count_b, turned_b)
    _splice(state, b, after_b, count_b, a, after_a, count_a, turned_a)
    return change_a + change_b

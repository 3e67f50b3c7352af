"""Moves that keep runs of stops together: another home, a reversal, an exchange of tails."""

from ..chance import below, chance, one_of_nearest, partner
from ..jit import leaf
from ..state import NOWHERE, Rules, State
from .edits import conclude, hand_over, put, resize, touch
from .rings import cheapest_anchor, may_serve


@leaf
def swap_homes(rules: Rules, state: State, scooter: int, limit: float) -> float:
    """Give a tour to another charger, whose own tour goes to the first or to an idle third."""
    tour, home = state.tour_of[scooter], one_of_nearest(state.rng, rules.near_homes, scooter)
    if tour == NOWHERE or tour == home:
        return 0.0
    change, first = cheapest_anchor(rules, state, tour, home)
    heir, heir_first = NOWHERE, 0
    if change <= limit and state.size[home]:
        heir = one_of_nearest(state.rng, rules.near_homes, state.ring[home, 1])
        heir = tour if state.size[heir] else heir
        heir_change, heir_first = cheapest_anchor(rules, state, home, heir)
        change += heir_change
    if change == 0 and rules.capacity[tour] == rules.capacity[home]:
        return 0.0  # two chargers at one depot
    if change > limit or not may_serve(rules, state, tour, home):
        return 0.0
    if heir != NOWHERE and not may_serve(rules, state, home, heir):
        return 0.0
    touch(state, tour)
    resize(state, tour, 0)
    hand_over(state, tour, home, first)
    if heir != NOWHERE:
        hand_over(state, home, heir, heir_first)
    return change if conclude(rules, state, limit) else 0.0


@leaf
def reverse(rules: Rules, state: State, scooter: int, limit: float) -> float:
    """Drive a run of a tour's stops the other way."""
    tour = state.tour_of[scooter]
    if tour == NOWHERE:
        return 0.0
    place, other = state.place_of[scooter], 1 + below(state.rng, state.size[tour])
    start, end = min(place, other), max(place, other)
    cost, ring = rules.cost, state.ring[tour]
    change = cost[ring[start - 1], ring[end]] + cost[ring[start], ring[end + 1]]
    change -= cost[ring[start - 1], ring[start]] + cost[ring[end], ring[end + 1]]
    for leg in range(start, end):
        change += cost[ring[leg + 1], ring[leg]] - cost[ring[leg], ring[leg + 1]]
    if start == end or change > limit:
        return 0.0
    touch(state, tour)
    for place in range(start, end + 1):
        put(state, tour, place, state.saved_ring[tour, start + end - place])
    return change if conclude(rules, state, limit) else 0.0


@leaf
def _graft_change(rules: Rules, state: State, tour: int, cut: int, donor: int, at: int) -> float:
    """The change at the joints if `tour` goes on after `cut` with the donor's stops after `at`."""
    cost, ring, end = rules.cost, state.ring, state.size[donor]
    joint = ring[tour, cut]
    if at == end:
        return cost[joint, tour] - cost[joint, ring[tour, cut + 1]]
    way_home = cost[ring[donor, end], tour] - cost[ring[donor, end], donor]
    return cost[joint, ring[donor, at + 1]] - cost[joint, ring[tour, cut + 1]] + way_home


@leaf
def _graft(state: State, tour: int, cut: int, donor: int, at: int) -> None:
    count = state.saved_size[donor] - at
    for offset in range(1, count + 1):
        put(state, tour, cut + offset, state.saved_ring[donor, at + offset])
    resize(state, tour, cut + count)


@leaf
def swap_tails(rules: Rules, state: State, scooter: int, limit: float) -> float:
    """Cut two neighbouring tours, and let each end with the other's remaining stops."""
    other = partner(rules, state, scooter)
    a, b = state.tour_of[scooter], state.tour_of[other]
    if a == NOWHERE or a == b:
        return 0.0
    cut_a = state.place_of[scooter]
    # Between full tours only tails of equal length fit.
    same_length = state.size[b] - (state.size[a] - cut_a)
    cut_b = same_length if chance(state.rng, 0.5) else state.place_of[other] - 1
    shift = same_length - cut_b
    if cut_b < 0 or state.size[a] + shift > rules.capacity[a]:
        return 0.0
    if state.size[b] - shift > rules.capacity[b]:
        return 0.0
    change = _graft_change(rules, state, a, cut_a, b, cut_b)
    change += _graft_change(rules, state, b, cut_b, a, cut_a)
    if change > limit:
        return 0.0
    touch(state, a)
    touch(state, b)
    _graft(state, a, cut_a, b, cut_b)
    _graft(state, b, cut_b, a, cut_a)
    return change if conclude(rules, state, limit) else 0.0

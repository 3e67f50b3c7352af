"""Moves of single scooters. Most keep every tour's size, since nearly every tour is full.

Like all moves, each either edits the plan and returns the change in length that it predicts, or
leaves the plan untouched.
"""

from ..chance import below, chance, partner
from ..jit import leaf
from ..rules import Rules
from ..state import NOWHERE, WAITING, State
from .edits import insert_cheapest, remove, worth
from .rings import exchange_cost, may_fit, removal_saving


@leaf
def _may_exchange(rules: Rules, state: State, stop: int, scooter: int, change: float) -> bool:
    tour = state.tour_of[stop]
    return rules.allowed[tour, scooter] & may_fit(rules, state, tour, tour, 0, change)


@leaf
def pass_on(rules: Rules, state: State, a: int, limit: float) -> float:
    """Exchange two scooters of neighbouring tours, each into its cheapest place. Where that is
    too dear, try a cycle of three tours."""
    b = partner(rules, state, a)
    if state.tour_of[a] == NOWHERE or state.tour_of[a] == state.tour_of[b]:
        return 0.0
    # Some rotation of every acceptable cycle is within the limit after each of its steps.
    change = exchange_cost(rules, state, b, a) + removal_saving(rules, state, b)
    if change - removal_saving(rules, state, a) > limit:
        return 0.0
    change -= removal_saving(rules, state, b)
    if not _may_exchange(rules, state, b, a, change):
        return 0.0
    state.loose[0], state.loose[1], count = a, b, 2
    closing = exchange_cost(rules, state, a, b)
    if change + closing > limit:
        c = partner(rules, state, b)
        if state.tour_of[c] == state.tour_of[a] or state.tour_of[c] == state.tour_of[b]:
            return 0.0
        onward = exchange_cost(rules, state, c, b)
        change += onward
        if change + removal_saving(rules, state, c) - removal_saving(rules, state, a) > limit:
            return 0.0
        if not _may_exchange(rules, state, c, b, onward):
            return 0.0
        state.loose[2], count, closing = c, 3, exchange_cost(rules, state, a, c)
    if change + closing > limit or not _may_exchange(
        rules, state, a, state.loose[count - 1], closing
    ):
        return 0.0

    for slot in range(count):
        state.targets[slot] = state.tour_of[state.loose[slot]]
        remove(rules, state, state.targets[slot], state.place_of[state.loose[slot]])
    state.targets[count] = state.targets[0]
    for slot in range(count):
        insert_cheapest(rules, state, state.targets[slot + 1], state.loose[slot])
    return change + closing


@leaf
def admit(rules: Rules, state: State, anywhere: int, limit: float) -> float:
    """Collect a waiting scooter in place of a stop that is no more urgent: near, or `anywhere`."""
    scooter = state.waiting[below(state.rng, state.counts[WAITING])]
    stop = partner(rules, state, scooter) if chance(state.rng, 0.7) else anywhere
    tour, gain = state.tour_of[stop], rules.prize[scooter] - rules.prize[stop]
    if state.tour_of[scooter] != NOWHERE or tour == NOWHERE or rules.pin[stop] or gain < 0:
        return 0.0
    change = exchange_cost(rules, state, stop, scooter)
    if change - worth(rules, gain) <= limit and _may_exchange(rules, state, stop, scooter, change):
        remove(rules, state, tour, state.place_of[stop])
        insert_cheapest(rules, state, tour, scooter)
    return change

"""Moves of single scooters. Most keep every tour's size, since nearly every tour is full.

Like all moves, each returns the change in length that it predicted, or 0 if it changed nothing.
"""

from ..chance import any_scooter, below, chance, partner
from ..jit import leaf, step
from ..state import NOWHERE, WAITING, Rules, State
from .edits import conclude, insert_cheapest, remove
from .rings import cheapest_gap, cost_instead_of, removal_saving


@step
def _pass_on(rules: Rules, state: State, count: int, limit: float) -> bool:
    """Give each scooter in hand to the next one's tour, and the last to the first one's."""
    for slot in range(count):
        state.targets[slot] = state.tour_of[state.loose[slot]]
        remove(rules, state, state.loose[slot])
    for slot in range(count):
        insert_cheapest(rules, state, state.targets[(slot + 1) % count], state.loose[slot])
    return conclude(rules, state, limit)


@leaf
def swap_two(rules: Rules, state: State, a: int, limit: float) -> float:
    """Exchange two scooters of neighbouring tours, each into its cheapest place."""
    b = partner(rules, state, a)
    if state.tour_of[a] == NOWHERE or state.tour_of[a] == state.tour_of[b]:
        return 0.0
    change = cost_instead_of(rules, state, b, a)
    change -= removal_saving(rules, state, a) + removal_saving(rules, state, b)
    if change > limit:
        return 0.0
    change += cost_instead_of(rules, state, a, b)
    state.loose[0], state.loose[1] = a, b
    return change if change <= limit and _pass_on(rules, state, 2, limit) else 0.0


@leaf
def swap_three(rules: Rules, state: State, a: int, limit: float) -> float:
    """Pass three scooters round a cycle of three tours."""
    b = partner(rules, state, a)
    if state.tour_of[a] == NOWHERE or state.tour_of[a] == state.tour_of[b]:
        return 0.0
    change = cost_instead_of(rules, state, b, a) - removal_saving(rules, state, a)
    # Some rotation of every acceptable cycle is within the limit after each of its steps.
    if change > limit:
        return 0.0
    c = partner(rules, state, b)
    if state.tour_of[c] == state.tour_of[a] or state.tour_of[c] == state.tour_of[b]:
        return 0.0
    change += cost_instead_of(rules, state, c, b) - removal_saving(rules, state, b)
    if change > limit:
        return 0.0
    change += cost_instead_of(rules, state, a, c) - removal_saving(rules, state, c)
    state.loose[0], state.loose[1], state.loose[2] = a, b, c
    return change if change <= limit and _pass_on(rules, state, 3, limit) else 0.0


@leaf
def relocate(rules: Rules, state: State, scooter: int, limit: float) -> float:
    """Move a scooter to a neighbouring tour with room, or to a better place in its own."""
    source, target = state.tour_of[scooter], state.tour_of[partner(rules, state, scooter)]
    if source == NOWHERE:
        return 0.0
    change = -removal_saving(rules, state, scooter)
    if source == target:
        change += cost_instead_of(rules, state, scooter, scooter)
    elif state.size[target] < rules.capacity[target]:
        change += cheapest_gap(rules, state, target, scooter)[0]
    else:
        return 0.0
    if change > limit or (source == target and change == 0):
        return 0.0
    remove(rules, state, scooter)
    insert_cheapest(rules, state, target, scooter)
    return change if conclude(rules, state, limit) else 0.0


@leaf
def admit(rules: Rules, state: State, limit: float) -> float:
    """Collect a waiting scooter in place of one that is no more urgent."""
    scooter = state.waiting[below(state.rng, state.counts[WAITING])]
    stop = partner(rules, state, scooter) if chance(state.rng, 0.7) else any_scooter(state)
    tour = state.tour_of[stop]
    if state.tour_of[scooter] != NOWHERE or tour == NOWHERE or rules.pin[stop]:
        return 0.0
    change = cost_instead_of(rules, state, stop, scooter) - removal_saving(rules, state, stop)
    gain = rules.prize[scooter] - rules.prize[stop]
    if gain < 0 or (gain == 0 and change > limit):
        return 0.0
    remove(rules, state, stop)
    insert_cheapest(rules, state, tour, scooter)
    return change if conclude(rules, state, limit) else 0.0

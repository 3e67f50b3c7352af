"""Cut strings of stops out of neighbouring tours, and put the scooters back greedily.

After Christiaens and Vanden Berghe, "Slack induction by string removals" (2020).
This is the one move that opens and closes tours.
"""

import numpy as np

from ..chance import below, chance
from ..jit import leaf, step
from ..state import BUSY, NOWHERE, TOUCHED, WAITING, Rules, State
from .edits import conclude, remove, undo
from .insertion import (
    SKIP_HOME,
    SKIP_TOUR,
    complete_short_tours,
    insert_in_best,
    list_tours_with_room,
    open_tour,
)

MOST_TOURS = 4
LONGEST_STRING = 10
MOST_WAITING = 8


@leaf
def _cut_string(rules: Rules, state: State, stop: int, count: int) -> int:
    """Take a run of stops around `stop` in hand; sometimes a piece inside the run is spared."""
    tour, rng = state.tour_of[stop], state.rng
    size, place = state.size[tour], state.place_of[stop]
    taken = 1 + below(rng, min(size, LONGEST_STRING))
    spared = below(rng, size - taken + 1) if chance(rng, 0.5) else 0
    span = taken + spared
    earliest = max(1, place - span + 1)
    start = earliest + below(rng, min(place, size - span + 1) - earliest + 1)
    spared_from = start + 1 + below(rng, taken)
    for place in range(start + span - 1, start - 1, -1):
        scooter = state.ring[tour, place]
        if not (rules.pin[scooter] or spared_from <= place < spared_from + spared):
            state.loose[count] = scooter
            remove(rules, state, state.loose[count])
            count += 1
    return count


@leaf
def _ruin(rules: Rules, state: State, seed: int) -> tuple[int, int]:
    """Returns how many scooters are in hand, and how many of them had no tour."""
    tours = 2 + below(state.rng, MOST_TOURS - 1)
    waiting = below(state.rng, MOST_WAITING + 1) if state.counts[WAITING] else 0
    count, admitted, homes = 0, 0, len(state.size)
    # Waiting scooters first: afterwards they cannot be told from those just cut out.
    for rank in range(-1, rules.near.shape[1] if waiting else -1):
        node = seed if rank < 0 else rules.near[seed, rank]
        if admitted < waiting and state.tour_of[node] == NOWHERE:
            state.loose[count] = node
            count, admitted = count + 1, admitted + 1
    for rank in range(-1, rules.near.shape[1]):
        node = seed if rank < 0 else rules.near[seed, rank]
        tour = state.tour_of[node]
        if node >= homes and tour != NOWHERE and state.saved_size[tour] == NOWHERE:
            count = _cut_string(rules, state, node, count)
            if state.counts[TOUCHED] >= tours:
                break
    return count, admitted


@leaf
def _order(rules: Rules, state: State, seed: int, count: int, admitted: int) -> None:
    """Shuffle the scooters in hand, and mostly sort them: by urgency or by how far out they lie."""
    loose, rng = state.loose, state.rng
    for slot in range(1, count):
        other = below(rng, slot + 1)
        loose[slot], loose[other] = loose[other], loose[slot]
    if chance(rng, 0.3):
        return
    pole = seed if chance(rng, 0.5) else state.touched[0]
    sign = 1.0 if chance(rng, 0.8) else -1.0
    for slot in range(1, count):
        while slot > 0:
            a, b = loose[slot - 1], loose[slot]
            lead = rules.prize[b] - rules.prize[a] if admitted else 0
            if lead < 0 or (lead == 0 and sign * (rules.cost[pole, b] - rules.cost[pole, a]) <= 0):
                break
            loose[slot - 1], loose[slot] = b, a
            slot -= 1


@leaf
def _change_so_far(state: State) -> float:
    change = 0.0
    for tour in state.touched[: state.counts[TOUCHED]]:
        change += state.length[tour] - state.saved_length[tour]
    return change


@step
def rebuild(rules: Rules, state: State, seed: int, limit: float) -> float:
    busy = state.counts[BUSY]
    if state.counts[WAITING] and chance(state.rng, 0.3):
        seed = state.waiting[below(state.rng, state.counts[WAITING])]
    count, admitted = _ruin(rules, state, seed)
    _order(rules, state, seed, count, admitted)

    targets, room = list_tours_with_room(rules, state)
    change = _change_so_far(state)
    may_add_charger = rules.charger_cost < np.inf and chance(state.rng, 0.1)
    hopeful = admitted > 1 and chance(state.rng, 0.1)
    for slot in range(count):
        scooter = state.loose[slot]
        # A tour that will be needed anyway is opened early, so that it competes for scooters.
        needed = count - slot - room
        early = (needed > 0 and state.counts[BUSY] < busy) or (may_add_charger and slot == 0)
        early = early and chance(state.rng, 0.7)
        added = (
            np.inf if early else insert_in_best(rules, state, scooter, targets, SKIP_TOUR, hopeful)
        )
        if added == np.inf:
            home = open_tour(rules, state, scooter, max(needed, 1), SKIP_HOME, hopeful)
            if home == NOWHERE:
                added = (
                    insert_in_best(rules, state, scooter, targets, 0.0, False) if early else added
                )
            else:
                added, room = state.length[home], room + rules.capacity[home]
                state.targets[targets] = home
                targets += 1
        change, room = change + added, room - (added < np.inf)
        if change > limit and admitted == 0 and state.counts[BUSY] >= busy:
            undo(state)
            return 0.0

    complete_short_tours(rules, state)
    change = _change_so_far(state)
    return change if conclude(rules, state, limit) else 0.0

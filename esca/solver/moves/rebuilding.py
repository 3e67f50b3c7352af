"""Cut strings of stops out of neighbouring tours, and put the scooters back greedily.

After Christiaens and Vanden Berghe, "Slack induction by string removals" (2020).
This is the one move that opens tours.
"""

import numpy as np

from ..chance import below, chance, fraction
from ..jit import leaf, signed
from ..rules import Rules
from ..state import BUSY, NOWHERE, TOUCHED, WAITING, State
from .edits import cut_off, insert, remove, touch, worth
from .insertion import SKIP_HOME, SKIP_TOUR, best_place, complete, has_room, idle_home, place_now

MOST_CUT = 16  # the string that reaches this is the last
LONGEST_STRING = 8
MOST_WAITING = 8
MOST_BYSTANDERS = 3
LOOK_AROUND = 24
URGENCY_FIRST = 1e9


@leaf
def _cut_string(rules: Rules, state: State, stop: int, count: int) -> int:
    """Take a run of stops around `stop` in hand; sometimes a piece inside the run is spared."""
    tour, rng = state.tour_of[stop], state.rng
    size = state.size[tour]
    place = state.place_of[stop] if state.saved_size[tour] == NOWHERE else place_now(state, stop)
    taken = 1 + below(rng, min(size, LONGEST_STRING))
    spared = below(rng, size - taken + 1) * chance(rng, 0.65)
    span = taken + spared
    earliest = max(1, place - span + 1)
    start = earliest + below(rng, min(place, size - span + 1) - earliest + 1)
    before_spared = 1 + below(rng, taken)
    touch(state, tour)
    for slot in range(taken - 1, -1, -1):
        place = start + slot + spared * (slot >= before_spared)
        if not rules.pin[state.ring[tour, place]]:
            state.loose[count] = remove(rules, state, tour, place)
            count += 1
    if 0 < state.size[tour] == state.reloads[tour]:  # nothing is left but its reloads
        cut_off(state, tour, 0)
        state.length[tour] = state.driving[tour] = 0.0
    return count


@leaf
def _gather_waiting(rules: Rules, state: State, seed: int) -> int:
    count, wanted = 0, below(state.rng, MOST_WAITING + 1) if state.counts[WAITING] else 0
    for rank in range(-1, rules.near.shape[1]):
        if count == wanted:
            break
        node = state.loose[count] = seed if rank < 0 else rules.near[seed, rank]
        count += state.tour_of[node] == NOWHERE
    return count


@leaf
def _ruin(rules: Rules, state: State, seed: int, count: int) -> int:
    """Returns how many scooters are in hand. A long tour may pass by, and be cut, twice."""
    strings, enough = 0, count + 3 + below(state.rng, MOST_CUT - 2)
    for rank in range(-1, rules.near.shape[1]):
        node = seed if rank < 0 else signed(rules.near[seed, rank])
        tour = state.tour_of[node]
        if tour in (NOWHERE, node):
            continue
        is_long = state.size[tour] > 2 * LONGEST_STRING
        again = 0.6 if state.reloads[tour] else 0.1  # a crew's trips are like tours of their own
        if state.saved_size[tour] == NOWHERE or (is_long and chance(state.rng, again)):
            count, strings = _cut_string(rules, state, node, count), strings + 1
            if strings > 1 and count >= enough:
                break
    return count


@leaf
def _list_targets(rules: Rules, state: State, seed: int) -> tuple[int, int]:
    """The tours that were cut, and a few with room nearby. Returns their number and room."""
    targets, room = 0, 0
    for tour in state.touched[: state.counts[TOUCHED]]:
        state.targets[targets] = tour
        targets += has_room(rules, state, tour)
    most = targets + MOST_BYSTANDERS
    for node in rules.near[seed, :LOOK_AROUND]:
        tour = state.tour_of[node]
        if tour == NOWHERE or (state.size[tour] == rules.capacity[tour]) | (
            state.saved_size[tour] != NOWHERE
        ):
            continue
        is_new = has_room(rules, state, tour)
        for listed in state.targets[:targets]:
            is_new &= listed != tour
        state.targets[targets] = tour
        targets += is_new
        if targets == most:
            break
    for tour in state.targets[:targets]:
        room += rules.capacity[tour] - state.size[tour]
    return targets, room


@leaf
def _order(rules: Rules, state: State, seed: int, count: int, by_urgency: bool) -> None:
    """Queue the scooters in hand: at random, or by how far out they lie."""
    rng, loose, keys = state.rng, state.loose, state.keys
    shuffled = chance(rng, 0.3)
    pole = seed if chance(rng, 0.5) else state.touched[0]
    sign = -1.0 if chance(rng, 0.85) else 1.0
    for slot in range(count):
        keys[slot] = fraction(rng) if shuffled else sign * rules.cost[pole, loose[slot]]
        if by_urgency:
            keys[slot] += URGENCY_FIRST * (rules.prize[loose[0]] - rules.prize[loose[slot]])
    # For so few, counting who is ahead beats a sort, whose branches could not be foreseen.
    for slot in range(count):
        ahead = 0
        for other in range(count):
            ahead += (keys[other] < keys[slot]) | ((keys[other] == keys[slot]) & (other < slot))
        state.queue[ahead] = loose[slot]


@leaf
def _change_so_far(state: State) -> float:
    change = 0.0
    for tour in state.touched[: state.counts[TOUCHED]]:
        change += state.length[tour] - state.saved_length[tour]
    return change


@leaf
def _unlist(state: State, tour: int, targets: int) -> None:
    for slot in range(targets - 1):
        state.targets[slot] = (
            state.targets[targets - 1] if state.targets[slot] == tour else state.targets[slot]
        )


@leaf
def rebuild(rules: Rules, state: State, seed: int, limit: float) -> float:
    """Returns inf if it gives up."""
    rng, busy = state.rng, state.counts[BUSY]
    if state.counts[WAITING] and chance(rng, 0.3):
        seed = state.waiting[below(rng, state.counts[WAITING])]
    admitted = _gather_waiting(rules, state, seed)
    count = _ruin(rules, state, seed, admitted)
    _order(rules, state, seed, count, admitted > 0 and chance(rng, 0.5))

    targets, room = _list_targets(rules, state, seed)
    change, may_win = _change_so_far(state), 0
    for scooter in state.loose[:admitted]:
        may_win += rules.prize[scooter]
    may_add_charger = rules.charger_cost < np.inf and chance(rng, 0.1)
    hopeful = admitted > 1 and chance(rng, 0.1)
    for slot in range(count):
        scooter, needed = state.queue[slot], count - slot - room
        added, tour, gap = best_place(rules, state, scooter, targets, SKIP_TOUR, hopeful)
        # A tour that will be needed anyway is opened early, so that it competes for scooters.
        early = (needed > 0 and state.counts[BUSY] < busy) or (may_add_charger and slot == 0)
        if tour == NOWHERE or (early and chance(rng, 0.7)):
            home = idle_home(rules, state, scooter, max(needed, 1), SKIP_HOME, hopeful)
            if home != NOWHERE:
                tour, gap, added = home, 0, rules.cost[home, scooter] + rules.cost[scooter, home]
                state.targets[targets] = home
                targets, room = targets + 1, room + rules.capacity[home]
        if tour == NOWHERE:
            may_win -= rules.prize[scooter]
        else:
            change, room = change + added, room - 1
            insert(rules, state, tour, gap, scooter)
            if state.size[tour] == rules.capacity[tour] or not (
                hopeful or has_room(rules, state, tour)
            ):
                _unlist(state, tour, targets)
                targets -= 1
        at_best = change - worth(rules, may_win)
        if at_best == np.inf or (at_best > limit and state.counts[BUSY] >= busy):
            return np.inf

    for tour in state.touched[: state.counts[TOUCHED]]:
        if 0 < state.size[tour] < rules.min_stops[tour]:
            complete(rules, state, tour, rules.near[state.ring[tour, 1], :LOOK_AROUND])
    return _change_so_far(state)

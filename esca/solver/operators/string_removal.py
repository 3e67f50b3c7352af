"""Ruin and recreate: remove strings of stops from neighbouring tours, and reinsert them greedily.

After SISR: Christiaens and Vanden Berghe, "Slack induction by string removals" (2020).
This is the only operator that opens tours.
"""

import numpy as np

from ..compiled import CompiledInstance
from ..feasibility import penalty_before, penalty_now
from ..jit import leaf, signed
from ..rng import bernoulli, random_below, random_fraction
from ..state import BUSY, EDITED, NOWHERE, WAITING, State
from .edits import cut_off, insert, prize_as_length, remove, save_route
from .insertion import (
    SKIP_HOME,
    SKIP_TOUR,
    best_place,
    complete,
    current_position,
    has_room,
    idle_home,
)

MAX_CUT = 16  # scooters; no further string is cut once so many are removed
LONGEST_STRING = 8
MAX_WAITING = 8
MAX_UNCUT_TARGETS = 3
NEIGHBOURS_TRIED = 24
PRIZE_FIRST = 1e9


@leaf
def _cut_string(instance: CompiledInstance, state: State, stop: int, count: int) -> int:
    """Remove a string of stops around `stop`, sometimes sparing its middle. Returns the count."""
    tour, rng = state.tour_of[stop], state.rng
    size = state.size[tour]
    is_edited = state.saved_size[tour] != NOWHERE
    position = current_position(state, stop) if is_edited else state.position_of[stop]
    taken = 1 + random_below(rng, min(size, LONGEST_STRING))
    spared = random_below(rng, size - taken + 1) * bernoulli(rng, 0.65)
    span = taken + spared
    earliest = max(1, position - span + 1)
    start = earliest + random_below(rng, min(position, size - span + 1) - earliest + 1)
    before_spared = 1 + random_below(rng, taken)
    save_route(state, tour)
    for slot in range(taken - 1, -1, -1):
        position = start + slot + spared * (slot >= before_spared)
        if not instance.pin[state.route[tour, position]]:
            state.removed[count] = remove(instance, state, tour, position)
            count += 1
    if 0 < state.size[tour] == state.reloads[tour]:  # nothing is left but its reloads
        cut_off(state, tour, 0)
        state.length[tour] = state.driving[tour] = 0.0
    return count


@leaf
def _gather_waiting(instance: CompiledInstance, state: State, seed: int) -> int:
    """Add a few waiting scooters near `seed` to those to be inserted, and return how many."""
    count, wanted = 0, random_below(state.rng, MAX_WAITING + 1) if state.counts[WAITING] else 0
    for rank in range(-1, instance.near.shape[1]):
        if count == wanted:
            break
        node = state.removed[count] = seed if rank < 0 else instance.near[seed, rank]
        count += state.tour_of[node] == NOWHERE
    return count


@leaf
def _ruin(instance: CompiledInstance, state: State, seed: int, count: int) -> int:
    """Cut strings near `seed`, and return how many scooters are now to be inserted."""
    strings, enough = 0, count + 3 + random_below(state.rng, MAX_CUT - 2)
    for rank in range(-1, instance.near.shape[1]):
        node = seed if rank < 0 else signed(instance.near[seed, rank])
        tour = state.tour_of[node]
        if tour in (NOWHERE, node):
            continue
        is_long = state.size[tour] > 2 * LONGEST_STRING
        again = 0.6 if state.reloads[tour] else 0.1  # a crew's trips are like tours of their own
        if state.saved_size[tour] == NOWHERE or (is_long and bernoulli(state.rng, again)):
            count, strings = _cut_string(instance, state, node, count), strings + 1
            if strings > 1 and count >= enough:
                break
    return count


@leaf
def _list_targets(instance: CompiledInstance, state: State, seed: int) -> tuple[int, int]:
    """List the cut tours and a few nearby with room. Returns their number and their room."""
    targets, room = 0, 0
    for tour in state.edited[: state.counts[EDITED]]:
        state.targets[targets] = tour
        targets += has_room(instance, state, tour)
    most = targets + MAX_UNCUT_TARGETS
    for node in instance.near[seed, :NEIGHBOURS_TRIED]:
        tour = state.tour_of[node]
        if tour == NOWHERE:
            continue
        if (state.size[tour] == instance.max_size[tour]) | (state.saved_size[tour] != NOWHERE):
            continue
        is_new = has_room(instance, state, tour)
        for listed in state.targets[:targets]:
            is_new &= listed != tour
        state.targets[targets] = tour
        targets += is_new
        if targets == most:
            break
    for tour in state.targets[:targets]:
        room += instance.max_size[tour] - state.size[tour]
    return targets, room


@leaf
def _sort_removed(
    instance: CompiledInstance, state: State, seed: int, count: int, by_prize: bool
) -> None:
    """Queue the scooters for insertion: at random or by distance, and perhaps by prize first."""
    rng, removed, keys = state.rng, state.removed, state.keys
    shuffled = bernoulli(rng, 0.3)
    pole = seed if bernoulli(rng, 0.5) else state.edited[0]
    sign = -1.0 if bernoulli(rng, 0.85) else 1.0
    for slot in range(count):
        keys[slot] = random_fraction(rng) if shuffled else sign * instance.cost[pole, removed[slot]]
        if by_prize:
            keys[slot] += PRIZE_FIRST * (instance.prize[removed[0]] - instance.prize[removed[slot]])
    # For so few, counting who is ahead is quicker than a sort, whose branches are mispredicted.
    for slot in range(count):
        ahead = 0
        for other in range(count):
            ahead += (keys[other] < keys[slot]) | ((keys[other] == keys[slot]) & (other < slot))
        state.queue[ahead] = removed[slot]


@leaf
def _change_so_far(state: State) -> float:
    change = 0.0
    for tour in state.edited[: state.counts[EDITED]]:
        change += state.length[tour] - state.saved_length[tour]
    return change


@leaf
def _unlist(state: State, tour: int, targets: int) -> None:
    for slot in range(targets - 1):
        state.targets[slot] = (
            state.targets[targets - 1] if state.targets[slot] == tour else state.targets[slot]
        )


@leaf
def string_removal(instance: CompiledInstance, state: State, seed: int, limit: float) -> float:
    """Ruin and recreate around `seed`. Returns the change in length, or inf if it gives up."""
    rng, busy = state.rng, state.counts[BUSY]
    if state.counts[WAITING] and bernoulli(rng, 0.3):
        seed = state.waiting[random_below(rng, state.counts[WAITING])]
    admitted = _gather_waiting(instance, state, seed)
    count = _ruin(instance, state, seed, admitted)
    _sort_removed(instance, state, seed, count, admitted > 0 and bernoulli(rng, 0.5))

    targets, room = _list_targets(instance, state, seed)
    change, may_win = _change_so_far(state), 0
    for tour in state.edited[: state.counts[EDITED] if len(instance.overrun_weights) else 0]:
        change += penalty_now(instance, state, tour) - penalty_before(instance, state, tour)
    for scooter in state.removed[:admitted]:
        may_win += instance.prize[scooter]
    may_add_charger = instance.charger_cost < np.inf and bernoulli(rng, 0.1)
    allow_infeasible = admitted > 1 and bernoulli(rng, 0.1)
    for slot in range(count):
        scooter, needed = state.queue[slot], count - slot - room
        added, tour, gap = best_place(
            instance, state, scooter, targets, SKIP_TOUR, allow_infeasible
        )
        # A tour that will be needed anyway is opened early, so that it competes for scooters.
        early = (needed > 0 and state.counts[BUSY] < busy) or (may_add_charger and slot == 0)
        if tour == NOWHERE or (early and bernoulli(rng, 0.7)):
            home = idle_home(instance, state, scooter, max(needed, 1), SKIP_HOME, allow_infeasible)
            if home != NOWHERE:
                tour, gap = home, 0
                added = instance.cost[home, scooter] + instance.cost[scooter, home]
                state.targets[targets] = home
                targets, room = targets + 1, room + instance.max_size[home]
        if tour == NOWHERE:
            may_win -= instance.prize[scooter]
        else:
            change, room = change + added, room - 1
            insert(instance, state, tour, gap, scooter)
            if state.size[tour] == instance.max_size[tour] or not (
                allow_infeasible or has_room(instance, state, tour)
            ):
                _unlist(state, tour, targets)
                targets -= 1
        at_best = change - prize_as_length(instance, may_win)
        if at_best == np.inf or (at_best > limit and state.counts[BUSY] >= busy):
            return np.inf

    for tour in state.edited[: state.counts[EDITED]]:
        if 0 < state.size[tour] < instance.chargers.min_stops[tour]:
            complete(instance, state, tour, instance.near[state.route[tour, 1], :NEIGHBOURS_TRIED])
    return _change_so_far(state)

"""Exchanges of single scooters. They keep every tour's size, since nearly every tour is full."""

from ..compiled import CompiledInstance
from ..feasibility import may_fit
from ..jit import leaf
from ..rng import bernoulli, draw_partner, random_below
from ..state import NOWHERE, WAITING, State
from .deltas import exchange_cost, removal_saving
from .edits import insert_cheapest, prize_as_length, remove


@leaf
def _may_exchange(
    instance: CompiledInstance, state: State, stop: int, scooter: int, change: float
) -> bool:
    tour = state.tour_of[stop]
    return instance.allowed[tour, scooter] & may_fit(instance, state, tour, tour, 0, change)


@leaf
def cyclic_exchange(instance: CompiledInstance, state: State, a: int, limit: float) -> float:
    """Exchange two scooters of neighbouring tours, each into its cheapest position (SWAP*).

    If that costs more than `limit`, try a cyclic transfer among three tours.
    """
    b = draw_partner(instance, state, a)
    if state.tour_of[a] == NOWHERE or state.tour_of[a] == state.tour_of[b]:
        return 0.0
    # Some rotation of every acceptable cycle is within the limit after each of its steps.
    change = exchange_cost(instance, state, b, a) + removal_saving(instance, state, b)
    if change - removal_saving(instance, state, a) > limit:
        return 0.0
    change -= removal_saving(instance, state, b)
    if not _may_exchange(instance, state, b, a, change):
        return 0.0
    state.removed[0], state.removed[1], count = a, b, 2
    closing = exchange_cost(instance, state, a, b)
    if change + closing > limit:
        c = draw_partner(instance, state, b)
        if state.tour_of[c] == state.tour_of[a] or state.tour_of[c] == state.tour_of[b]:
            return 0.0
        onward = exchange_cost(instance, state, c, b)
        change += onward
        if change + removal_saving(instance, state, c) - removal_saving(instance, state, a) > limit:
            return 0.0
        if not _may_exchange(instance, state, c, b, onward):
            return 0.0
        state.removed[2], count, closing = c, 3, exchange_cost(instance, state, a, c)
    if change + closing > limit or not _may_exchange(
        instance, state, a, state.removed[count - 1], closing
    ):
        return 0.0

    for slot in range(count):
        state.targets[slot] = state.tour_of[state.removed[slot]]
        remove(instance, state, state.targets[slot], state.position_of[state.removed[slot]])
    state.targets[count] = state.targets[0]
    for slot in range(count):
        insert_cheapest(instance, state, state.targets[slot + 1], state.removed[slot])
    return change + closing


@leaf
def replace_stop(instance: CompiledInstance, state: State, anywhere: int, limit: float) -> float:
    """Collect a waiting scooter instead of a stop with no higher prize: near, or `anywhere`."""
    scooter = state.waiting[random_below(state.rng, state.counts[WAITING])]
    stop = draw_partner(instance, state, scooter) if bernoulli(state.rng, 0.7) else anywhere
    tour, gain = state.tour_of[stop], instance.prize[scooter] - instance.prize[stop]
    if state.tour_of[scooter] != NOWHERE or tour == NOWHERE or instance.pin[stop] or gain < 0:
        return 0.0
    change = exchange_cost(instance, state, stop, scooter)
    if change - prize_as_length(instance, gain) <= limit and _may_exchange(
        instance, state, stop, scooter, change
    ):
        remove(instance, state, tour, state.position_of[stop])
        insert_cheapest(instance, state, tour, scooter)
    return change

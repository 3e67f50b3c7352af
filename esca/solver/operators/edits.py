"""Edits to a plan. Each is journalled, so that a move is kept or undone as a whole.

Operators only predict a change. `is_acceptable` measures it and decides, for all of them.
"""

import numpy as np

from ..compiled import CompiledInstance
from ..feasibility import measure, measured_penalty, penalty_before
from ..jit import kernel, leaf, signed
from ..reloads import detour
from ..state import BUSY, EDITED, NOWHERE, PRIZE_WON, WAITING, State, resize
from .deltas import cheapest_gap


@leaf
def save_route(state: State, tour: int) -> None:
    """Copy a tour to the journal before the present move first edits it."""
    if state.saved_size[tour] != NOWHERE:
        return
    state.edited[state.counts[EDITED]] = tour
    state.counts[EDITED] += 1
    state.saved_size[tour] = state.size[tour]
    state.saved_length[tour], state.saved_driving[tour] = state.length[tour], state.driving[tour]
    for position in range(state.size[tour] + 2):
        state.saved_route[tour, position] = state.route[tour, position]


@leaf
def _set_tour(state: State, node: int, tour: int) -> None:
    """Record which tour a scooter is in. A depot can be in many, and keeps its own number."""
    state.tour_of[node] = tour if node >= len(state.size) else signed(node)


@leaf
def remove(instance: CompiledInstance, state: State, tour: int, position: int) -> int:
    """Remove the scooter at this position, and return it."""
    save_route(state, tour)
    route = state.route[tour]
    stop = signed(route[position])
    state.length[tour] -= detour(instance.cost, route[position - 1], stop, route[position + 1])
    if len(instance.driving):
        state.driving[tour] -= detour(
            instance.driving, route[position - 1], stop, route[position + 1]
        )
    for later in range(position, state.size[tour]):
        route[later] = route[later + 1]
    resize(state, tour, state.size[tour] - 1)
    _set_tour(state, stop, NOWHERE)
    state.counts[PRIZE_WON] -= instance.prize[stop]
    return stop


@leaf
def insert(instance: CompiledInstance, state: State, tour: int, gap: int, scooter: int) -> None:
    save_route(state, tour)
    route = state.route[tour]
    state.length[tour] += detour(instance.cost, route[gap], scooter, route[gap + 1])
    if len(instance.driving):
        state.driving[tour] += detour(instance.driving, route[gap], scooter, route[gap + 1])
    for later in range(state.size[tour], gap, -1):
        route[later + 1] = route[later]
    route[gap + 1], state.tour_of[scooter] = scooter, tour
    resize(state, tour, state.size[tour] + 1)
    state.counts[PRIZE_WON] += instance.prize[scooter]


@leaf
def insert_cheapest(instance: CompiledInstance, state: State, tour: int, scooter: int) -> None:
    insert(instance, state, tour, cheapest_gap(instance, state, tour, scooter)[1], scooter)


@leaf
def cut_off(state: State, tour: int, size: int) -> None:
    """Keep only the first `size` stops. The move must `append` the others somewhere."""
    save_route(state, tour)
    resize(state, tour, size)


@leaf
def append(state: State, tour: int, donor: int, start: int, end: int, step: int) -> None:
    """Append a range of the positions that the edited `donor` had before this move."""
    size = state.size[tour]
    for position in range(start, end, step):
        size += 1
        state.route[tour, size] = state.saved_route[donor, position]
    resize(state, tour, size)


@leaf
def hand_over(state: State, tour: int, home: int, first: int) -> None:
    """Give `home` the stops that the edited `tour` had before this move, starting at `first`."""
    cut_off(state, home, 0)
    append(state, home, tour, first, state.saved_size[tour] + 1, 1)
    append(state, home, tour, 1, first, 1)


@kernel
def add_reloads(instance: CompiledInstance, state: State) -> None:
    """Insert the crews' reloads into a state that was made from stops alone."""
    for tour in range(len(state.size)):
        save_route(state, tour)
        measure(instance, state, tour)
    keep(state)


@leaf
def prize_as_length(instance: CompiledInstance, prize_won: int) -> float:
    """Return the length that winning this prize is worth. It may be infinite, of either sign."""
    rate = np.inf if prize_won > 0 else instance.drop_penalty
    return prize_won * rate if prize_won else 0.0


@leaf
def is_acceptable(instance: CompiledInstance, state: State, limit: float) -> bool:
    """Whether the edits break no rule, and worsen the plan by at most `limit`."""
    chargers, change = 0, 0.0
    for tour in state.edited[: state.counts[EDITED]]:
        penalty = measured_penalty(instance, state, tour)
        if penalty == np.inf:
            return False
        change += state.length[tour] - state.saved_length[tour]
        change += penalty - penalty_before(instance, state, tour)
        chargers += min(state.size[tour], 1) - min(state.saved_size[tour], 1)
    if state.counts[PRIZE_WON] != 0:
        change -= prize_as_length(instance, state.counts[PRIZE_WON])
    elif chargers != 0:
        change += instance.charger_cost * chargers
    return change <= limit and state.counts[BUSY] <= instance.max_tours


@leaf
def keep(state: State) -> None:
    for tour in state.edited[: state.counts[EDITED]]:
        state.reloads[tour] = 0
        for position in range(1, state.size[tour] + 1):
            stop = state.route[tour, position]
            _set_tour(state, stop, tour)
            state.position_of[stop] = position
            state.reloads[tour] += stop < len(state.size)
        state.saved_size[tour] = NOWHERE
    state.counts[EDITED] = state.counts[PRIZE_WON] = 0


@leaf
def undo(state: State) -> None:
    for tour in state.edited[: state.counts[EDITED] if state.counts[WAITING] else 0]:
        for position in range(1, state.size[tour] + 1):
            _set_tour(state, state.route[tour, position], NOWHERE)
    for tour in state.edited[: state.counts[EDITED]]:
        for position in range(1, state.saved_size[tour] + 1):
            stop = state.route[tour, position] = state.saved_route[tour, position]
            _set_tour(state, stop, tour)
        resize(state, tour, state.saved_size[tour])
        state.length[tour] = state.saved_length[tour]
        state.driving[tour] = state.saved_driving[tour]
        state.saved_size[tour] = NOWHERE
    state.counts[EDITED] = state.counts[PRIZE_WON] = 0


@leaf
def list_waiting(state: State) -> None:
    count = 0
    for scooter in range(len(state.size), len(state.tour_of)):
        state.waiting[count] = scooter
        count += state.tour_of[scooter] == NOWHERE
    state.counts[WAITING] = count

"""Changing a plan. Every edit is journalled, and `conclude` keeps or undoes them together.

Moves only predict. Whether a plan is allowed is decided here, once, for all of them.
"""

import numpy as np

from ..jit import leaf, step
from ..state import BUSY, NOWHERE, TOUCHED, Rules, State
from .rings import around, cheapest_gap, detour, keeps_rules


@leaf
def touch(state: State, tour: int) -> None:
    if state.saved_size[tour] != NOWHERE:
        return
    state.touched[state.counts[TOUCHED]] = tour
    state.counts[TOUCHED] += 1
    state.saved_size[tour] = state.size[tour]
    state.saved_length[tour] = state.length[tour]
    for place in range(state.size[tour] + 2):
        state.saved_ring[tour, place] = state.ring[tour, place]


@leaf
def put(state: State, tour: int, place: int, scooter: int) -> None:
    state.ring[tour, place] = scooter
    state.tour_of[scooter] = tour
    state.place_of[scooter] = place


@leaf
def resize(state: State, tour: int, size: int) -> None:
    state.counts[BUSY] += min(size, 1) - min(state.size[tour], 1)
    state.size[tour] = size
    state.ring[tour, size + 1] = tour


@leaf
def remove(rules: Rules, state: State, stop: int) -> None:
    tour, place = state.tour_of[stop], state.place_of[stop]
    touch(state, tour)
    ring = state.ring[tour]
    state.length[tour] -= detour(rules.cost, ring[place - 1], stop, ring[place + 1])
    for later in range(place, state.size[tour]):
        put(state, tour, later, ring[later + 1])
    resize(state, tour, state.size[tour] - 1)
    state.tour_of[stop] = NOWHERE


@leaf
def insert(rules: Rules, state: State, tour: int, gap: int, scooter: int) -> None:
    touch(state, tour)
    ring = state.ring[tour]
    state.length[tour] += detour(rules.cost, ring[gap], scooter, ring[gap + 1])
    for later in range(state.size[tour], gap, -1):
        put(state, tour, later + 1, ring[later])
    put(state, tour, gap + 1, scooter)
    resize(state, tour, state.size[tour] + 1)


@leaf
def insert_cheapest(rules: Rules, state: State, tour: int, scooter: int) -> None:
    insert(rules, state, tour, cheapest_gap(rules, state, tour, scooter)[1], scooter)


@leaf
def hand_over(state: State, tour: int, home: int, first: int) -> None:
    """Give `home` the stops that the touched `tour` had before this move, from `first` on."""
    touch(state, home)
    size = state.saved_size[tour]
    for place in range(1, size + 1):
        put(state, home, place, state.saved_ring[tour, first])
        first = first + 1 if first < size else 1
    resize(state, home, size)


@step
def undo(state: State) -> None:
    for tour in state.touched[: state.counts[TOUCHED]]:
        for place in range(1, state.size[tour] + 1):
            state.tour_of[state.ring[tour, place]] = NOWHERE
    for tour in state.touched[: state.counts[TOUCHED]]:
        for place in range(1, state.saved_size[tour] + 1):
            put(state, tour, place, state.saved_ring[tour, place])
        resize(state, tour, state.saved_size[tour])
        state.length[tour] = state.saved_length[tour]
        state.saved_size[tour] = NOWHERE
    state.counts[TOUCHED] = 0


@step
def conclude(rules: Rules, state: State, limit: float) -> bool:
    """Keep the edits if they break no rule and worsen the plan by at most `limit`."""
    prize, chargers, change = 0, 0, 0.0
    valid = state.counts[BUSY] <= rules.max_tours
    for tour in state.touched[: state.counts[TOUCHED]]:
        state.length[tour] = around(rules.cost, state.ring[tour], state.size[tour])
        change += state.length[tour] - state.saved_length[tour]
        chargers += min(state.size[tour], 1) - min(state.saved_size[tour], 1)
        for place in range(1, state.size[tour] + 1):
            prize += rules.prize[state.ring[tour, place]]
        for place in range(1, state.saved_size[tour] + 1):
            prize -= rules.prize[state.saved_ring[tour, place]]
        valid = valid and keeps_rules(rules, state, tour)
    if prize != 0:
        change = -np.inf * prize
    elif chargers != 0:
        change += rules.charger_cost * chargers

    if not valid or change > limit:
        undo(state)
        return False
    for tour in state.touched[: state.counts[TOUCHED]]:
        state.saved_size[tour] = NOWHERE
    state.counts[TOUCHED] = 0
    return True

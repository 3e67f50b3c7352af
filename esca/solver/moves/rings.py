"""Measuring one tour, and what a change to it would cost. Nothing here alters a plan."""

import numpy as np

from ..jit import leaf, step
from ..state import Rules, State


@leaf
def detour(matrix: np.ndarray, before: int, node: int, after: int) -> float:
    return matrix[before, node] + matrix[node, after] - matrix[before, after]


@leaf
def around(matrix: np.ndarray, ring: np.ndarray, size: int) -> float:
    total = 0.0
    for place in range(size + 1):
        total += matrix[ring[place], ring[place + 1]]
    return total


@leaf
def removal_saving(rules: Rules, state: State, stop: int) -> float:
    ring, place = state.ring[state.tour_of[stop]], state.place_of[stop]
    return detour(rules.cost, ring[place - 1], stop, ring[place + 1])


@leaf
def cheapest_gap(rules: Rules, state: State, tour: int, scooter: int) -> tuple[float, int]:
    """The least that `scooter` adds to the tour, and the place it then follows."""
    ring = state.ring[tour]
    best, best_gap = np.inf, 0
    for gap in range(state.size[tour] + 1):
        added = detour(rules.cost, ring[gap], scooter, ring[gap + 1])
        if added < best:
            best, best_gap = added, gap
    return best, best_gap


@leaf
def cost_instead_of(rules: Rules, state: State, stop: int, scooter: int) -> float:
    """The least that `scooter` adds to the tour of `stop` once that stop is gone."""
    tour, place = state.tour_of[stop], state.place_of[stop]
    ring = state.ring[tour]
    best, before = np.inf, ring[0]
    for slot in range(1, state.size[tour] + 1):
        after = ring[slot + (slot >= place)]
        best = min(best, detour(rules.cost, before, scooter, after))
        before = after
    return best


@leaf
def cheapest_anchor(rules: Rules, state: State, tour: int, home: int) -> tuple[float, int]:
    """The change in length if `home` serves the tour's stops, and the stop it then starts with."""
    ring, size = state.ring[tour], state.size[tour]
    best, first, before = np.inf, 1, ring[size]
    for place in range(1, size + 1):
        added = detour(rules.cost, before, home, ring[place])
        if added < best:
            best, first = added, place
        before = ring[place]
    return best - detour(rules.cost, ring[size], tour, ring[1]), first


@leaf
def may_serve(rules: Rules, state: State, tour: int, home: int) -> bool:
    """Whether the charger at `home` has the adapters and the permission for the tour's stops."""
    size = state.size[tour]
    fits = rules.min_stops[home] <= size <= rules.capacity[home]
    for place in range(1, size + 1):
        fits &= rules.allowed[home, state.ring[tour, place]]
    return fits


@leaf
def stays_within_limits(
    rules: Rules, state: State, tour: int, scooter: int, added: float, gap: int
) -> bool:
    if state.length[tour] + added > rules.max_length[tour]:
        return False
    if len(rules.duration) == 0:
        return True
    ring = state.ring[tour]
    delay = detour(rules.duration, ring[gap], scooter, ring[gap + 1])
    return around(rules.duration, ring, state.size[tour]) + delay <= rules.max_duration[tour]


@step
def keeps_rules(rules: Rules, state: State, tour: int) -> bool:
    ring, size = state.ring[tour], state.size[tour]
    if size == 0:
        return True
    if state.length[tour] > rules.max_length[tour] or not may_serve(rules, state, tour, tour):
        return False
    last_pin = 0
    for place in range(1, size + 1):
        pin = rules.pin[ring[place]]
        if pin and pin < last_pin:
            return False
        last_pin = max(last_pin, pin)
    return len(rules.duration) == 0 or (
        around(rules.duration, ring, size) <= rules.max_duration[tour]
    )

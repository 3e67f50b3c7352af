"""Measuring one tour, and what a change to it would cost. Nothing here alters a plan."""

import numpy as np

from ..jit import leaf
from ..reloading import cheapest_gap_with_a_battery
from ..rules import Rules
from ..state import State


@leaf
def detour(matrix: np.ndarray, before: int, node: int, after: int) -> float:
    return matrix[before, node] + matrix[node, after] - matrix[before, after]


@leaf
def _added(rules: Rules, before: int, node: int, after: int) -> float:
    """The detour in cost, read so that trying one node in many gaps stays within the cache."""
    return rules.cost_to[node, before] + rules.cost[node, after] - rules.cost[before, after]


@leaf
def along(matrix: np.ndarray, ring: np.ndarray, first: int, last: int) -> float:
    """The legs from one place of a ring to a later one."""
    total = 0.0
    for place in range(first, last):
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
    if rules.has_crews and state.reloads[tour]:
        return cheapest_gap_with_a_battery(
            rules.cost, rules.reloads, ring, state.size[tour], scooter
        )
    best, best_gap = np.inf, 0
    for gap in range(state.size[tour] + 1):
        added = _added(rules, ring[gap], scooter, ring[gap + 1])
        best_gap += (gap - best_gap) * (added < best)  # no branch: it could not be foreseen
        best = min(best, added)
    return best, best_gap


@leaf
def exchange_cost(rules: Rules, state: State, stop: int, scooter: int) -> float:
    """The change in a tour's length if `stop` leaves it, and `scooter` takes the cheapest place."""
    tour, place = state.tour_of[stop], state.place_of[stop]
    ring = state.ring[tour]
    best, before = np.inf, ring[0]
    for slot in range(state.size[tour]):
        after = ring[slot + 1 + (slot + 1 >= place)]
        best = min(best, _added(rules, before, scooter, after))
        before = after
    return best - removal_saving(rules, state, stop)


@leaf
def cheapest_anchor(rules: Rules, state: State, tour: int, home: int) -> tuple[float, int]:
    """The change in length if `home` serves the tour's stops, and the stop it then starts with."""
    ring, size = state.ring[tour], state.size[tour]
    best, first, before = np.inf, 1, ring[size]
    for place in range(1, size + 1):
        added = _added(rules, before, home, ring[place])
        first += (place - first) * (added < best)
        best, before = min(best, added), ring[place]
    return best - detour(rules.cost, ring[size], tour, ring[1]), first


@leaf
def fits(rules: Rules, home: int, size: int, length: float, driving: float) -> bool:
    """Whether a tour of these measures is within the limits of the charger at `home`."""
    duration = driving + size * rules.stop_duration[home]
    return (
        (size <= rules.capacity[home])
        & (length <= rules.max_length[home])
        & (duration <= rules.max_duration[home])
    )


@leaf
def _further_reloading(rules: Rules, state: State, tour: int, stops: int) -> float:
    """The time for the reloads that a crew would need besides, with so many more stops."""
    if not rules.has_crews or rules.reloads.batteries[tour] == 0:
        return 0.0
    batteries = rules.reloads.batteries[tour]
    lacking = state.size[tour] + stops - rules.reloads.on_board[tour]
    lacking -= state.reloads[tour] * (batteries + 1)
    return max(lacking + batteries - 1, 0) // batteries * rules.reloads.duration[tour]


@leaf
def may_fit(rules: Rules, state: State, tour: int, home: int, stops: int, change: float) -> bool:
    """The same for a tour with more `stops` and a `change` in length, at the usual pace."""
    driving = state.driving[tour] + rules.pace * change
    driving += _further_reloading(rules, state, tour, stops)
    return fits(rules, home, state.size[tour] + stops, state.length[tour] + change, driving)


@leaf
def fits_in_gap(
    rules: Rules, state: State, tour: int, scooter: int, added: float, gap: int
) -> bool:
    ring = state.ring[tour]
    driving = state.driving[tour] + _further_reloading(rules, state, tour, 1)
    if len(rules.duration):
        driving += detour(rules.duration, ring[gap], scooter, ring[gap + 1])
    return fits(rules, tour, state.size[tour] + 1, state.length[tour] + added, driving)


@leaf
def may_serve(rules: Rules, state: State, tour: int, home: int) -> bool:
    """Whether the charger at `home` may take the tour's stops, in this order."""
    size, last_pin = state.size[tour], 0
    for place in range(1, size + 1 if rules.restricted else 0):
        stop = state.ring[tour, place]
        if stop < len(state.size):
            size -= 1  # a reload
            continue
        if not rules.allowed[home, stop] or 0 < rules.pin[stop] < last_pin:
            return False
        last_pin = max(last_pin, rules.pin[stop])
    return size >= rules.min_stops[home]

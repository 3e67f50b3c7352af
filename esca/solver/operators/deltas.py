"""Measuring one tour, and what a change to it would cost. Nothing here alters a plan."""

import numpy as np

from ..compiled import CompiledInstance
from ..jit import leaf
from ..reloads import cheapest_gap_with_a_battery
from ..state import State


@leaf
def detour(matrix: np.ndarray, before: int, node: int, after: int) -> float:
    return matrix[before, node] + matrix[node, after] - matrix[before, after]


@leaf
def _added(instance: CompiledInstance, before: int, node: int, after: int) -> float:
    """The detour in cost, read so that trying one node in many gaps stays within the cache."""
    return (
        instance.cost_to[node, before] + instance.cost[node, after] - instance.cost[before, after]
    )


@leaf
def along(matrix: np.ndarray, route: np.ndarray, first: int, last: int) -> float:
    """The legs from one place of a ring to a later one."""
    total = 0.0
    for position in range(first, last):
        total += matrix[route[position], route[position + 1]]
    return total


@leaf
def removal_saving(instance: CompiledInstance, state: State, stop: int) -> float:
    route, position = state.route[state.tour_of[stop]], state.position_of[stop]
    return detour(instance.cost, route[position - 1], stop, route[position + 1])


@leaf
def cheapest_gap(
    instance: CompiledInstance, state: State, tour: int, scooter: int
) -> tuple[float, int]:
    """The least that `scooter` adds to the tour, and the place it then follows."""
    route = state.route[tour]
    if instance.has_crews and state.reloads[tour]:
        return cheapest_gap_with_a_battery(
            instance.cost, instance.reloads, route, state.size[tour], scooter
        )
    best, best_gap = np.inf, 0
    for gap in range(state.size[tour] + 1):
        added = _added(instance, route[gap], scooter, route[gap + 1])
        best_gap += (gap - best_gap) * (added < best)  # no branch: it could not be foreseen
        best = min(best, added)
    return best, best_gap


@leaf
def exchange_cost(instance: CompiledInstance, state: State, stop: int, scooter: int) -> float:
    """The change in a tour's length if `stop` leaves it, and `scooter` takes the cheapest place."""
    tour, position = state.tour_of[stop], state.position_of[stop]
    route = state.route[tour]
    best, before = np.inf, route[0]
    for slot in range(state.size[tour]):
        after = route[slot + 1 + (slot + 1 >= position)]
        best = min(best, _added(instance, before, scooter, after))
        before = after
    return best - removal_saving(instance, state, stop)


@leaf
def cheapest_anchor(
    instance: CompiledInstance, state: State, tour: int, home: int
) -> tuple[float, int]:
    """The change in length if `home` serves the tour's stops, and the stop it then starts with."""
    route, size = state.route[tour], state.size[tour]
    best, first, before = np.inf, 1, route[size]
    for position in range(1, size + 1):
        added = _added(instance, before, home, route[position])
        first += (position - first) * (added < best)
        best, before = min(best, added), route[position]
    return best - detour(instance.cost, route[size], tour, route[1]), first


@leaf
def fits(instance: CompiledInstance, home: int, size: int, length: float, driving: float) -> bool:
    """Whether a tour of these measures is within the limits of the charger at `home`."""
    duration = driving + size * instance.stop_duration[home]
    return (
        (size <= instance.capacity[home])
        & (length <= instance.max_length[home])
        & (duration <= instance.max_duration[home])
    )


@leaf
def _further_reloading(instance: CompiledInstance, state: State, tour: int, stops: int) -> float:
    """The time for the reloads that a crew would need besides, with so many more stops."""
    if not instance.has_crews or instance.reloads.batteries[tour] == 0:
        return 0.0
    batteries = instance.reloads.batteries[tour]
    lacking = state.size[tour] + stops - instance.reloads.on_board[tour]
    lacking -= state.reloads[tour] * (batteries + 1)
    return max(lacking + batteries - 1, 0) // batteries * instance.reloads.duration[tour]


@leaf
def may_fit(
    instance: CompiledInstance, state: State, tour: int, home: int, stops: int, change: float
) -> bool:
    """The same for a tour with more `stops` and a `change` in length, at the usual pace."""
    driving = state.driving[tour] + instance.pace * change
    driving += _further_reloading(instance, state, tour, stops)
    return fits(instance, home, state.size[tour] + stops, state.length[tour] + change, driving)


@leaf
def fits_in_gap(
    instance: CompiledInstance, state: State, tour: int, scooter: int, added: float, gap: int
) -> bool:
    route = state.route[tour]
    driving = state.driving[tour] + _further_reloading(instance, state, tour, 1)
    if len(instance.duration):
        driving += detour(instance.duration, route[gap], scooter, route[gap + 1])
    return fits(instance, tour, state.size[tour] + 1, state.length[tour] + added, driving)


@leaf
def may_serve(instance: CompiledInstance, state: State, tour: int, home: int) -> bool:
    """Whether the charger at `home` may take the tour's stops, in this order."""
    size, last_pin = state.size[tour], 0
    for position in range(1, size + 1 if instance.restricted else 0):
        stop = state.route[tour, position]
        if stop < len(state.size):
            size -= 1  # a reload
            continue
        if not instance.allowed[home, stop] or 0 < instance.pin[stop] < last_pin:
            return False
        last_pin = max(last_pin, instance.pin[stop])
    return size >= instance.min_stops[home]

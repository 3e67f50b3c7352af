"""Delta evaluation: what a change would add to a tour's length. Nothing here alters a plan."""

import numpy as np

from ..compiled import CompiledInstance
from ..jit import leaf, step
from ..reloads import cheapest_gap_with_a_battery, detour, path_cost
from ..state import State


@leaf
def _added(instance: CompiledInstance, before: int, node: int, after: int) -> float:
    """Return the detour through `node`. It reads by rows, so that trying many gaps is quick."""
    return (
        instance.cost_to[node, before] + instance.cost[node, after] - instance.cost[before, after]
    )


@leaf
def removal_saving(instance: CompiledInstance, state: State, stop: int) -> float:
    route, position = state.route[state.tour_of[stop]], state.position_of[stop]
    return detour(instance.cost, route[position - 1], stop, route[position + 1])


@leaf
def cheapest_gap(
    instance: CompiledInstance, state: State, tour: int, scooter: int
) -> tuple[float, int]:
    """Return the least length that `scooter` adds to the tour, and the position that it follows."""
    route = state.route[tour]
    if instance.has_crews and state.reloads[tour]:
        chargers, homes = instance.chargers, len(state.size)
        crew = chargers.batteries[tour], chargers.on_board[tour], chargers.depots[tour]
        return cheapest_gap_with_a_battery(
            instance.cost, crew, homes, route, state.size[tour], scooter
        )
    best, best_gap = np.inf, 0
    for gap in range(state.size[tour] + 1):
        added = _added(instance, route[gap], scooter, route[gap + 1])
        best_gap += (gap - best_gap) * (added < best)  # a branch here would be mispredicted
        best = min(best, added)
    return best, best_gap


@step
def quickest_gap(
    instance: CompiledInstance, state: State, tour: int, scooter: int
) -> tuple[float, int]:
    """Return the length that `scooter` adds where it adds the least driving time, and that gap."""
    route, best, best_gap = state.route[tour], np.inf, 0
    for gap in range(state.size[tour] + 1):
        added = detour(instance.driving, route[gap], scooter, route[gap + 1])
        if added < best:
            best, best_gap = added, gap
    return _added(instance, route[best_gap], scooter, route[best_gap + 1]), best_gap


@leaf
def exchange_cost(instance: CompiledInstance, state: State, stop: int, scooter: int) -> float:
    """Return the change in length if `stop` leaves its tour and `scooter` enters most cheaply."""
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
    """Return the change in length if `home` takes over the tour, and its new first position."""
    route, size = state.route[tour], state.size[tour]
    best, first, before = np.inf, 1, route[size]
    for position in range(1, size + 1):
        added = _added(instance, before, home, route[position])
        first += (position - first) * (added < best)
        best, before = min(best, added), route[position]
    return best - detour(instance.cost, route[size], tour, route[1]), first


@leaf
def reversal_cost(instance: CompiledInstance, route: np.ndarray, first: int, last: int) -> float:
    """Return the length that is added by driving the legs between two positions the other way."""
    return (
        0.0
        if instance.symmetric
        else path_cost(instance.cost_to, route, first, last)
        - path_cost(instance.cost, route, first, last)
    )

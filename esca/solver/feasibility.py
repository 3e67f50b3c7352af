"""The model's rules, applied to the tours that the kernels hold.

`measure` and `is_feasible` decide. The other functions only predict, so that an operator can skip
a move that would be refused.
"""

from .compiled import CompiledInstance
from .jit import leaf
from .model import RouteTotals, fewest_reloads, place_reloads, within_limits
from .reloads import detour, path_cost, remove_reloads
from .state import State, resize


@leaf
def measure(instance: CompiledInstance, state: State, tour: int) -> RouteTotals:
    """Place the reloads of an edited tour anew, and record and return its totals."""
    route, stops = state.route[tour], state.size[tour]
    if instance.has_crews:
        size = stops = remove_reloads(route, stops, len(state.size))
        if stops <= instance.chargers.capacity[tour]:  # or its array may have no room for reloads
            costs = instance.cost, instance.driving
            size = place_reloads(costs, instance.chargers, tour, route, stops, state.work)
        resize(state, tour, size)
    size = state.size[tour]
    state.length[tour] = path_cost(instance.cost, route, 0, size + 1)
    if len(instance.driving):
        state.driving[tour] = path_cost(instance.driving, route, 0, size + 1)
    return RouteTotals(stops, size - stops, state.length[tour], state.driving[tour])


@leaf
def is_feasible(instance: CompiledInstance, state: State, tour: int) -> bool:
    """Measure an edited tour, and return whether it is empty or keeps every rule."""
    totals = measure(instance, state, tour)
    return totals.stops == 0 or (
        within_limits(instance.chargers, tour, totals) and may_serve(instance, state, tour, tour)
    )


@leaf
def may_serve(instance: CompiledInstance, state: State, tour: int, home: int) -> bool:
    """Whether the charger at `home` may take the tour's stops in this order, and has enough."""
    stops, last_pin = state.size[tour], 0
    for position in range(1, stops + 1 if instance.restricted or instance.has_crews else 0):
        stop = state.route[tour, position]
        if stop < len(state.size):
            stops -= 1  # a reload
            continue
        if not instance.allowed[home, stop] or 0 < instance.pin[stop] < last_pin:
            return False
        last_pin = max(last_pin, instance.pin[stop])
    return stops >= instance.chargers.min_stops[home]


@leaf
def _fits_with(
    instance: CompiledInstance, state: State, tour: int, home: int, added: RouteTotals
) -> bool:
    """Whether the charger at `home` could drive the tour if its totals grew by `added`."""
    chargers, stops, reloads = instance.chargers, state.size[tour] + added.stops, 0
    if instance.has_crews:
        present = min(state.reloads[tour], state.size[tour])
        stops -= present
        if chargers.batteries[home]:
            reloads = max(present, fewest_reloads(chargers, home, stops))
    length, driving = state.length[tour] + added.length, state.driving[tour] + added.driving
    return within_limits(chargers, home, RouteTotals(stops, reloads, length, driving))


@leaf
def may_fit(
    instance: CompiledInstance, state: State, tour: int, home: int, stops: int, change: float
) -> bool:
    """Predict whether `home` can drive the tour with more `stops` and a `change` in length."""
    added = RouteTotals(stops, 0, change, instance.driving_per_length * change)
    return _fits_with(instance, state, tour, home, added)


@leaf
def fits_in_gap(
    instance: CompiledInstance, state: State, tour: int, scooter: int, added: float, gap: int
) -> bool:
    """Predict whether the tour keeps its limits with `scooter` in that gap."""
    route, driving = state.route[tour], 0.0
    if len(instance.driving):
        driving = detour(instance.driving, route[gap], scooter, route[gap + 1])
    return _fits_with(instance, state, tour, tour, RouteTotals(1, 0, added, driving))

"""The model's rules, applied to the tours that the kernels hold.

`measured_penalty` decides. The other functions only predict, so that an operator can skip a move
that would be refused.
"""

import numpy as np

from .compiled import CompiledInstance
from .jit import leaf
from .model import RouteTotals, fewest_reloads, overrun, place_reloads, within_limits
from .reloads import detour, path_cost, remove_reloads
from .state import State, resize

MAX_OVERRUN = 0.25  # of a limit, where a penalty allows any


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
def penalty(instance: CompiledInstance, home: int, totals: RouteTotals) -> float:
    """Return the length that exceeding the limits counts for: 0 within them, inf if forbidden."""
    if within_limits(instance.chargers, home, totals):
        return 0.0
    if not len(instance.overrun_weights) or totals.stops > instance.chargers.capacity[home]:
        return np.inf
    share = overrun(instance.chargers, home, totals)
    return instance.overrun_weights[home] * share if share <= MAX_OVERRUN else np.inf


@leaf
def penalty_now(instance: CompiledInstance, state: State, tour: int) -> float:
    if not len(instance.overrun_weights) or state.size[tour] == 0:
        return 0.0
    return _penalty_with(instance, state, tour, tour, RouteTotals(0, 0, 0.0, 0.0))


@leaf
def penalty_before(instance: CompiledInstance, state: State, tour: int) -> float:
    """Return the penalty that an edited tour had before the move under way."""
    if not len(instance.overrun_weights) or state.saved_size[tour] == 0:
        return 0.0
    reloads = state.reloads[tour]
    length, driving = state.saved_length[tour], state.saved_driving[tour]
    totals = RouteTotals(state.saved_size[tour] - reloads, reloads, length, driving)
    return penalty(instance, tour, totals)


@leaf
def measured_penalty(instance: CompiledInstance, state: State, tour: int) -> float:
    """Measure an edited tour and return its penalty, which is inf if it breaks a rule."""
    totals = measure(instance, state, tour)
    if totals.stops == 0:
        return 0.0
    return penalty(instance, tour, totals) if may_serve(instance, state, tour, tour) else np.inf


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
def _penalty_with(
    instance: CompiledInstance, state: State, tour: int, home: int, added: RouteTotals
) -> float:
    """Return the penalty if the charger at `home` drove the tour, and it grew by `added`."""
    chargers, stops, reloads = instance.chargers, state.size[tour] + added.stops, 0
    if instance.has_crews:
        present = min(state.reloads[tour], state.size[tour])
        stops -= present
        if chargers.batteries[home]:
            reloads = max(present, fewest_reloads(chargers, home, stops))
    length, driving = state.length[tour] + added.length, state.driving[tour] + added.driving
    return penalty(instance, home, RouteTotals(stops, reloads, length, driving))


@leaf
def penalty_after(
    instance: CompiledInstance, state: State, tour: int, home: int, stops: int, change: float
) -> float:
    """Predict the penalty if `home` drives the tour with more `stops` and a `change` in length."""
    added = RouteTotals(stops, 0, change, instance.driving_per_length * change)
    return _penalty_with(instance, state, tour, home, added)


@leaf
def may_fit(
    instance: CompiledInstance, state: State, tour: int, home: int, stops: int, change: float
) -> bool:
    return penalty_after(instance, state, tour, home, stops, change) < np.inf


@leaf
def penalty_in_gap(
    instance: CompiledInstance, state: State, tour: int, scooter: int, added: float, gap: int
) -> float:
    """Predict the tour's penalty with `scooter` in that gap."""
    route, driving = state.route[tour], 0.0
    if len(instance.driving):
        driving = detour(instance.driving, route[gap], scooter, route[gap + 1])
    return _penalty_with(instance, state, tour, tour, RouteTotals(1, 0, added, driving))


@leaf
def fits_in_gap(
    instance: CompiledInstance, state: State, tour: int, scooter: int, added: float, gap: int
) -> bool:
    return penalty_in_gap(instance, state, tour, scooter, added, gap) < np.inf

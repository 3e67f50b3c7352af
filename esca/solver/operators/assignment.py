"""Take one node from every tour and reassign them all optimally, as an assignment problem.

This finds an ejection chain through many tours in one step, which moves slack across a city.
"""

import numpy as np

from ..compiled import CompiledInstance
from ..feasibility import may_fit, may_serve, penalty_after, penalty_now
from ..jit import leaf, step
from ..reloads import detour
from ..rng import bernoulli, random_stop
from ..state import NOWHERE, State
from .deltas import cheapest_anchor, removal_saving
from .edits import cut_off, hand_over, insert_cheapest, remove
from .linear_assignment import AssignmentWorkspace, solve_assignment


@leaf
def _cheapest_detours(
    instance: CompiledInstance,
    route: np.ndarray,
    without: int,
    nodes: np.ndarray,
    detours: np.ndarray,
) -> None:
    """Fill `detours` with the least that each node adds to a cycle, once `without` has left it."""
    for column in range(len(nodes)):
        detours[column] = np.inf
    before = route[-2] if route[-1] == without else route[-1]
    for after in route:
        if after == without:
            continue
        out, back, leg = (
            instance.cost[before],
            instance.cost_to[after],
            instance.cost[before, after],
        )
        for column in range(len(nodes)):
            node = max(nodes[column], 0)
            detours[column] = min(detours[column], out[node] + back[node] - leg)
        before = after


@leaf
def _price_trades(
    instance: CompiledInstance,
    state: State,
    tour: int,
    gives: int,
    offers: np.ndarray,
    changes: np.ndarray,
) -> None:
    """Fill `changes` with the cost of giving up one scooter for each offer. Any may be NOWHERE."""
    size, grows = state.size[tour], int(gives == NOWHERE)
    _cheapest_detours(instance, state.route[tour, : size + 1], gives, offers, changes)
    saving = 0.0 if grows else removal_saving(instance, state, gives)
    before = penalty_now(instance, state, tour)
    for column, takes in enumerate(offers):
        if takes == NOWHERE:
            change, fits = -saving, size + grows > instance.chargers.min_stops[tour]
        else:
            change = changes[column] - saving
            change += penalty_after(instance, state, tour, tour, grows, change)
            fits = instance.allowed[tour, takes]
        changes[column] = change - before if fits else np.inf


@step
def reassign_stops(
    instance: CompiledInstance, state: State, workspace: AssignmentWorkspace
) -> float:
    """Reassign one scooter of each tour. A tour with room may offer a free adapter instead."""
    tours, offers, count = state.targets, state.removed, 0
    for tour in range(len(state.size)):
        if state.size[tour]:
            offers_room = may_fit(instance, state, tour, tour, 1, 0.0) and bernoulli(state.rng, 0.5)
            tours[count], offers[count] = tour, NOWHERE if offers_room else random_stop(state, tour)
            count += offers_room or not instance.pin[offers[count]]
    for row in range(count):
        _price_trades(instance, state, tours[row], offers[row], offers[:count], workspace.cost[row])
        workspace.cost[row, row] = 0.0
    change = solve_assignment(workspace, count, count)

    for row in range(count):
        if workspace.column_of[row] != row and offers[row] != NOWHERE:
            remove(instance, state, tours[row], state.position_of[offers[row]])
    for row in range(count):
        if workspace.column_of[row] != row and offers[workspace.column_of[row]] != NOWHERE:
            insert_cheapest(instance, state, tours[row], offers[workspace.column_of[row]])
    return change


@step
def reassign_homes(
    instance: CompiledInstance, state: State, workspace: AssignmentWorkspace
) -> float:
    """Reassign all tours to homes, idle or busy."""
    tours, homes, count = state.targets, len(state.size), 0
    for home in range(homes):
        state.removed[home] = home
    for tour in range(homes):
        if state.size[tour] == 0:
            continue
        stops = state.route[tour, 1 : state.size[tour] + 1]
        _cheapest_detours(instance, stops, NOWHERE, state.removed[:homes], workspace.cost[count])
        saving = detour(instance.cost, stops[-1], tour, stops[0])
        before = penalty_now(instance, state, tour)
        for home in range(homes):
            change = workspace.cost[count, home] - saving
            change += penalty_after(instance, state, tour, home, 0, change) - before
            fits = may_serve(instance, state, tour, home)
            workspace.cost[count, home] = change if fits else np.inf
        workspace.cost[count, tour] = 0.0
        tours[count] = tour
        count += 1
    change = solve_assignment(workspace, count, homes)

    for row in range(count):
        if workspace.column_of[row] != tours[row]:
            state.removed[row] = cheapest_anchor(
                instance, state, tours[row], workspace.column_of[row]
            )[1]
            cut_off(state, tours[row], 0)
    for row in range(count):
        if workspace.column_of[row] != tours[row]:
            hand_over(state, tours[row], workspace.column_of[row], state.removed[row])
    return change

"""Take one node from every tour and deal them all out again, optimally.

A chain through many tours is found in one step, which carries slack across a city.
"""

import numpy as np

from ..chance import any_stop, chance
from ..jit import leaf, step
from ..rules import Rules
from ..state import NOWHERE, State
from .edits import cut_off, hand_over, insert_cheapest, remove
from .matching import Table, match
from .rings import cheapest_anchor, detour, may_fit, may_serve, removal_saving


@leaf
def _cheapest_detours(
    rules: Rules, ring: np.ndarray, without: int, nodes: np.ndarray, detours: np.ndarray
) -> None:
    """The least that each of the nodes adds to a closed ring, once `without` has left it."""
    for column in range(len(nodes)):
        detours[column] = np.inf
    before = ring[-2] if ring[-1] == without else ring[-1]
    for after in ring:
        if after == without:
            continue
        out, back, leg = rules.cost[before], rules.cost_to[after], rules.cost[before, after]
        for column in range(len(nodes)):
            node = max(nodes[column], 0)
            detours[column] = min(detours[column], out[node] + back[node] - leg)
        before = after


@leaf
def _price_trades(
    rules: Rules, state: State, tour: int, gives: int, offers: np.ndarray, changes: np.ndarray
) -> None:
    """The change in a tour's length for one scooter out and each offer in. Any may be NOWHERE."""
    size, grows = state.size[tour], int(gives == NOWHERE)
    _cheapest_detours(rules, state.ring[tour, : size + 1], gives, offers, changes)
    saving = 0.0 if grows else removal_saving(rules, state, gives)
    for column, takes in enumerate(offers):
        if takes == NOWHERE:
            change, fits = -saving, size + grows > rules.min_stops[tour]
        else:
            change = changes[column] - saving
            fits = may_fit(rules, state, tour, tour, grows, change) & rules.allowed[tour, takes]
        changes[column] = change if fits else np.inf


@step
def reassign_stops(rules: Rules, state: State, table: Table) -> float:
    """A tour with room may offer its free adapter instead of a scooter."""
    tours, offers, count = state.targets, state.loose, 0
    for tour in range(len(state.size)):
        if state.size[tour]:
            offers_room = may_fit(rules, state, tour, tour, 1, 0.0) and chance(state.rng, 0.5)
            tours[count], offers[count] = tour, NOWHERE if offers_room else any_stop(state, tour)
            count += offers_room or not rules.pin[offers[count]]
    for row in range(count):
        _price_trades(rules, state, tours[row], offers[row], offers[:count], table.cost[row])
        table.cost[row, row] = 0.0
    change = match(table, count, count)

    for row in range(count):
        if table.column_of[row] != row and offers[row] != NOWHERE:
            remove(rules, state, tours[row], state.place_of[offers[row]])
    for row in range(count):
        if table.column_of[row] != row and offers[table.column_of[row]] != NOWHERE:
            insert_cheapest(rules, state, tours[row], offers[table.column_of[row]])
    return change


@step
def reassign_homes(rules: Rules, state: State, table: Table) -> float:
    tours, homes, count = state.targets, len(state.size), 0
    for home in range(homes):
        state.loose[home] = home
    for tour in range(homes):
        if state.size[tour] == 0:
            continue
        stops = state.ring[tour, 1 : state.size[tour] + 1]
        _cheapest_detours(rules, stops, NOWHERE, state.loose[:homes], table.cost[count])
        saving = detour(rules.cost, stops[-1], tour, stops[0])
        for home in range(homes):
            change = table.cost[count, home] - saving
            fits = may_fit(rules, state, tour, home, 0, change) & may_serve(
                rules, state, tour, home
            )
            table.cost[count, home] = change if fits else np.inf
        table.cost[count, tour] = 0.0
        tours[count] = tour
        count += 1
    change = match(table, count, homes)

    for row in range(count):
        if table.column_of[row] != tours[row]:
            state.loose[row] = cheapest_anchor(rules, state, tours[row], table.column_of[row])[1]
            cut_off(state, tours[row], 0)
    for row in range(count):
        if table.column_of[row] != tours[row]:
            hand_over(state, tours[row], table.column_of[row], state.loose[row])
    return change

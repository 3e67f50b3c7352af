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
from .rings import cheapest_anchor, cheapest_gap, exchange_cost, may_fit, may_serve, removal_saving


@leaf
def _trade(rules: Rules, state: State, tour: int, gives: int, takes: int) -> float:
    """The change in a tour's length for one scooter out and one in; either may be NOWHERE."""
    if takes == NOWHERE:
        if gives == NOWHERE:
            return 0.0
        spare = state.size[tour] > rules.min_stops[tour]
        return -removal_saving(rules, state, gives) if spare else np.inf
    if gives == NOWHERE:
        change = cheapest_gap(rules, state, tour, takes)[0]
    else:
        change = exchange_cost(rules, state, gives, takes)
    fits = may_fit(rules, state, tour, tour, int(gives == NOWHERE), change)
    return change if fits & rules.allowed[tour, takes] else np.inf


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
        for column in range(count):
            table.cost[row, column] = _trade(rules, state, tours[row], offers[row], offers[column])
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
    for tour in range(homes):
        if state.size[tour] == 0:
            continue
        for home in range(homes):
            change = cheapest_anchor(rules, state, tour, home)[0]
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

"""The linear assignment problem, by shortest augmenting paths. SciPy's cannot run in a kernel."""

from typing import NamedTuple

import numpy as np

from ..jit import step
from ..state import NOWHERE


class Table(NamedTuple):
    """An assignment problem and its workspace."""

    cost: np.ndarray
    column_of: np.ndarray
    row_of: np.ndarray
    row_price: np.ndarray
    column_price: np.ndarray
    distance: np.ndarray
    reached_from: np.ndarray
    columns: np.ndarray


def make_table(size: int) -> Table:
    reals, wholes = np.zeros((3, size)), np.zeros((4, size), np.int64)
    return Table(np.zeros((size, size)), *wholes[:2], *reals, *wholes[2:])


@step
def _augment(table: Table, start: int, columns: int) -> None:
    order, distance = table.columns, table.distance
    for column in range(columns):
        order[column], distance[column] = column, np.inf
    row, reach, unsettled = start, 0.0, columns
    while row != NOWHERE:
        nearest, nearest_slot, base = np.inf, 0, reach - table.row_price[row]
        for slot in range(unsettled):
            column = order[slot]
            through = base + table.cost[row, column] - table.column_price[column]
            if through < distance[column]:
                distance[column], table.reached_from[column] = through, row
            if distance[column] < nearest:
                nearest, nearest_slot = distance[column], slot
        unsettled -= 1
        order[nearest_slot], order[unsettled] = order[unsettled], order[nearest_slot]
        row, reach = table.row_of[order[unsettled]], nearest

    table.row_price[start] += reach
    for column in order[unsettled + 1 : columns]:
        table.row_price[table.row_of[column]] += reach - distance[column]
        table.column_price[column] -= reach - distance[column]
    column = order[unsettled]
    while column != NOWHERE:
        row = table.reached_from[column]
        table.row_of[column] = row
        table.column_of[row], column = column, table.column_of[row]


@step
def match(table: Table, rows: int, columns: int) -> float:
    """Give each row its own column at least total cost. Some finite answer must exist."""
    for column in range(columns):
        table.row_of[column], table.column_price[column] = NOWHERE, 0.0
    for row in range(rows):
        table.column_of[row], table.row_price[row] = NOWHERE, 0.0
        _augment(table, row, columns)
    total = 0.0
    for row in range(rows):
        total += table.cost[row, table.column_of[row]]
    return total

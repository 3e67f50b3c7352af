"""The linear assignment problem, by shortest augmenting paths (Jonker and Volgenant).

SciPy's solver cannot be called from a kernel.
"""

from typing import NamedTuple

import numpy as np

from ..jit import step
from ..state import NOWHERE


class AssignmentWorkspace(NamedTuple):
    """An assignment problem and its workspace."""

    cost: np.ndarray
    column_of: np.ndarray
    row_of: np.ndarray
    row_price: np.ndarray
    column_price: np.ndarray
    distance: np.ndarray
    reached_from: np.ndarray
    columns: np.ndarray


def make_workspace(size: int) -> AssignmentWorkspace:
    reals, wholes = np.zeros((3, size)), np.zeros((4, size), np.int64)
    return AssignmentWorkspace(np.zeros((size, size)), *wholes[:2], *reals, *wholes[2:])


@step
def _augment(workspace: AssignmentWorkspace, start: int, columns: int) -> None:
    order, distance = workspace.columns, workspace.distance
    for column in range(columns):
        order[column], distance[column] = column, np.inf
    row, reach, unsettled = start, 0.0, columns
    while row != NOWHERE:
        nearest, nearest_slot, base = np.inf, 0, reach - workspace.row_price[row]
        for slot in range(unsettled):
            column = order[slot]
            through = base + workspace.cost[row, column] - workspace.column_price[column]
            if through < distance[column]:
                distance[column], workspace.reached_from[column] = through, row
            if distance[column] < nearest:
                nearest, nearest_slot = distance[column], slot
        unsettled -= 1
        order[nearest_slot], order[unsettled] = order[unsettled], order[nearest_slot]
        row, reach = workspace.row_of[order[unsettled]], nearest

    workspace.row_price[start] += reach
    for column in order[unsettled + 1 : columns]:
        workspace.row_price[workspace.row_of[column]] += reach - distance[column]
        workspace.column_price[column] -= reach - distance[column]
    column = order[unsettled]
    while column != NOWHERE:
        row = workspace.reached_from[column]
        workspace.row_of[column] = row
        workspace.column_of[row], column = column, workspace.column_of[row]


@step
def solve_assignment(workspace: AssignmentWorkspace, rows: int, columns: int) -> float:
    """Give each row its own column at least total cost. Some finite answer must exist."""
    for column in range(columns):
        workspace.row_of[column], workspace.column_price[column] = NOWHERE, 0.0
    for row in range(rows):
        workspace.column_of[row], workspace.row_price[row] = NOWHERE, 0.0
        _augment(workspace, row, columns)
    total = 0.0
    for row in range(rows):
        total += workspace.cost[row, workspace.column_of[row]]
    return total

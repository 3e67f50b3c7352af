"""An integer program for how many scooters can be collected, and by how few chargers.

Chargers with the same capacity and permissions form a class, so the program stays small. It
ignores geography and the limits on length and time, which the search then enforces.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .highs import incidence, make_program, solve_program
from .model import Instance

MAX_NODES = 200  # of branch and bound
MAX_LINKS = 50_000  # pairs of a class of chargers and a group of scooters that it may take


@dataclass
class Quotas:
    class_of: np.ndarray
    """The class of each home. The other arrays have a row for each class."""
    room: np.ndarray
    min_stops: np.ndarray
    chargers: np.ndarray
    """How many of each class set out."""
    scooters: np.ndarray
    """Classes by groups: how many scooters of that group the class collects."""


def quotas(instance: Instance, homes: np.ndarray, scooters: np.ndarray) -> Quotas | None:
    """Solve the integer program, or return None if permissions are too varied for it."""
    is_promised = np.isin(homes, list(instance.pinned))
    room, least = instance.room(instance.pinned)[homes], instance.min_stops[homes]
    traits = np.column_stack([room, is_promised, least, instance.permitted[homes]])
    classes, class_of, sizes = np.unique(traits, axis=0, return_inverse=True, return_counts=True)
    room, least = classes[:, 0], np.where(classes[:, 1], 0, classes[:, 2])
    links = np.argwhere(classes[:, 3:])
    if len(links) > MAX_LINKS:
        return None
    # A lot is the scooters of one group and priority.
    lots, lot_sizes = np.unique(
        np.column_stack([instance.scooters.group[scooters], instance.priority[scooters]]),
        axis=0,
        return_counts=True,
    )
    count, groups = len(classes), instance.permitted.shape[1]

    # Columns: chargers of each class; scooters on each link; scooters taken from each lot.
    by_class = incidence([(c,) for c in links[:, 0]], count)
    by_group = incidence([(g,) for g in links[:, 1]], groups)
    by_lot = incidence([(int(g),) for g in lots[:, 0]], groups)
    matrix = sparse.block_array(
        [
            [sparse.diags_array(room.astype(float)), -by_class, None],
            [sparse.diags_array(-least.astype(float)), by_class, None],
            [None, by_group, -by_lot],
        ]
    )
    rows = (0, np.concatenate([np.full(2 * count, np.inf), np.zeros(groups)]))
    role = np.repeat(["chargers", "link", "lot"], [count, len(links), len(lots)])
    lower = np.zeros(len(role))
    upper = np.concatenate([sizes, np.full(len(links), len(scooters)), lot_sizes])

    def optimise(cost: np.ndarray, start: np.ndarray) -> np.ndarray:
        highs = make_program(
            cost, matrix, rows, (lower, upper), True, mip_max_nodes=MAX_NODES, mip_rel_gap=0.0
        )
        values = solve_program(highs, start)
        return start if values is None else values.round()

    rank = np.unique(lots[:, 1], return_inverse=True)[1]
    worth = np.zeros(len(role))
    worth[role == "lot"] = 1 + 0.1 / (1 + rank)
    most = optimise(-worth, np.zeros(len(role)))
    lower[role == "lot"] = upper[role == "lot"] = most[role == "lot"]
    fewest = optimise(np.pad(least > 0, (0, len(role) - count)), most).astype(int)

    collected = np.zeros((count, groups), int)
    collected[tuple(links.T)] = fewest[role == "link"]
    return Quotas(class_of, room, least, fewest[role == "chargers"], collected)

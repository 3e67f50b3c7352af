"""The first drop-off plan, from a transportation problem: most scooters, near their homes."""

import numpy as np
from scipy.spatial import KDTree

from ...cancellation import checkpoint
from ...solver.highs import incidence, make_program, solve_program

FIRST_HUBS, MAX_LINKS = 16, 20_000


def spread(
    homes: np.ndarray,
    held: np.ndarray,
    hubs: np.ndarray,
    free: np.ndarray,
    accepts: np.ndarray,
    reach_m: float,
) -> np.ndarray:
    """Return rows of home, operator, hub and count.

    `homes` and `hubs` are points in space; `held` and `accepts` have a column for each operator.
    """
    held, free, found = held.copy(), free.copy(), [np.empty((0, 4), int)]
    # Where the hubs near many homes are all full, those who are left try again farther out.
    while held.any() and len(rows := _most_placed(homes, held, hubs, free, accepts, reach_m)):
        home, operator, hub, count = rows.T
        np.subtract.at(held, (home, operator), count)
        np.subtract.at(free, hub, count)
        found.append(rows)
    return np.vstack(found)


def _most_placed(
    homes: np.ndarray,
    held: np.ndarray,
    hubs: np.ndarray,
    free: np.ndarray,
    accepts: np.ndarray,
    reach_m: float,
) -> np.ndarray:
    lots, each = np.argwhere(held), FIRST_HUBS
    while True:
        checkpoint("drop-offs")
        lot, hub, metres = _links(homes, lots, hubs, accepts & (free > 0)[:, None], each, reach_m)
        if not len(lot):
            return np.empty((0, 4), int)
        # One more place is worth more than any chain of detours that makes room for it.
        cost = metres.round() / reach_m - min(len(lots), len(hubs)) - 1
        matrix = incidence(list(zip(lot, len(lots) + hub, strict=True)), len(lots) + len(hubs))
        limits = 0, np.append(held[tuple(lots.T)], free)
        values = solve_program(make_program(cost, matrix, limits, (0, np.inf), solver="simplex"))
        assert values is not None
        counts = values.round().astype(int)
        has_seen_all = np.bincount(lot).max() < each or 4 * each * len(lots) > MAX_LINKS
        if counts.sum() == min(held.sum(), free.sum()) or has_seen_all:
            return np.column_stack([lots[lot], hub, counts])[counts > 0]
        each *= 4


def _links(
    homes: np.ndarray,
    lots: np.ndarray,
    hubs: np.ndarray,
    usable: np.ndarray,
    each: int,
    reach_m: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return arcs from each home's scooters of one operator to the nearest hubs that take them."""
    links = []
    for operator, is_usable in enumerate(usable.T):
        lot, hub = np.flatnonzero(lots[:, 1] == operator), np.flatnonzero(is_usable)
        tree = KDTree(hubs[hub].round(2))
        metres, nearest = tree.query(
            homes[lots[lot, 0]].round(2), each, distance_upper_bound=reach_m
        )
        row, rank = np.nonzero(np.isfinite(metres))
        links.append((lot[row], hub[nearest[row, rank]], metres[row, rank]))
    lot, hub, metres = map(np.concatenate, zip(*links, strict=True))
    return lot, hub, metres

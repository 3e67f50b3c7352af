"""What a lower bound is asked: so many tours for these scooters, with costs given piecemeal."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path
from scipy.spatial.distance import cdist


class LeastCosts(Protocol):
    """Costs that are never above the true ones."""

    symmetric: ClassVar[bool]

    def between(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray: ...

    def round_trips(self, home: int, scooters: np.ndarray) -> np.ndarray:
        """For each scooter, a length that no tour from this home through it can beat."""

    def traits(self, homes: np.ndarray) -> np.ndarray:
        """A row for each home; homes with equal rows have equal costs."""


@dataclass(frozen=True)
class PointCosts:
    """Straight lines between points in space. Needs no square matrix."""

    points: np.ndarray
    symmetric: ClassVar[bool] = True

    def between(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return cdist(self.points[origins], self.points[ends])

    def round_trips(self, home: int, scooters: np.ndarray) -> np.ndarray:
        return 2 * cdist(self.points[[home]], self.points)[0, scooters]

    def traits(self, homes: np.ndarray) -> np.ndarray:
        return self.points[homes]


class MatrixCosts:
    """Any matrix. A detour may be shorter than the direct way, so round trips follow paths."""

    symmetric: ClassVar[bool] = False

    def __init__(self, cost: np.ndarray, homes: int) -> None:
        self.cost, self.homes = cost, homes
        paths = cost.copy()
        paths[:homes, :homes] = np.inf
        self.paths = shortest_path(csgraph_from_dense(paths, null_value=np.inf), method="FW")

    def between(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return self.cost[np.ix_(origins, ends)]

    def round_trips(self, home: int, scooters: np.ndarray) -> np.ndarray:
        return self.paths[home, scooters] + self.paths[scooters, home]

    def traits(self, homes: np.ndarray) -> np.ndarray:
        return np.hstack([self.cost[homes, self.homes :], self.cost[self.homes :, homes].T])


@dataclass(frozen=True)
class Relaxation:
    """Limits on length and time and the order of pinned stops are dropped: it stays a bound."""

    costs: LeastCosts
    scooters: np.ndarray
    tours: int
    homes: np.ndarray
    copies: np.ndarray
    """Equal homes stand once: apart, they would all offer the same tours."""
    min_stops: np.ndarray
    capacity: np.ndarray
    permitted: np.ndarray
    """Homes by groups."""
    group: np.ndarray


def relax(
    costs: LeastCosts,
    scooters: np.ndarray,
    tours: int,
    min_stops: np.ndarray,
    capacity: np.ndarray,
    permitted: np.ndarray,
    group: np.ndarray,
) -> Relaxation:
    """Homes are the nodes from 0, and `group` gives each scooter's column of `permitted`."""
    capacity = np.minimum(capacity, len(scooters) - tours + 1)
    # With few adapters to spare, no tour can be small.
    elsewhere = np.sort(capacity)[::-1][: tours - 1].sum()
    min_stops = np.maximum(min_stops, len(scooters) - elsewhere)
    homes = np.flatnonzero(capacity >= min_stops)
    rules = np.column_stack([min_stops, capacity, np.packbits(permitted, axis=1)])[homes]
    _, first, copies = np.unique(
        np.hstack([costs.traits(homes), rules]), axis=0, return_index=True, return_counts=True
    )
    homes = homes[first]
    return Relaxation(
        costs,
        scooters,
        tours,
        homes,
        copies,
        min_stops[homes],
        capacity[homes],
        permitted[homes],
        group,
    )

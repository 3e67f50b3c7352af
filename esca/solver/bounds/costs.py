"""Lower bounds on travel costs, computed on demand so that no square matrix is needed."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist


class LeastCosts(Protocol):
    @property
    def points(self) -> np.ndarray:
        """Coordinates for each node, such that no path is shorter than the straight line."""

    def between(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray: ...

    def legs(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Return the cost from each origin to the end with the same index."""

    def round_trips(self, homes: np.ndarray, scooters: np.ndarray) -> np.ndarray:
        """Return, homes by scooters, a lower bound on any tour that holds both."""

    def around(self, nodes: np.ndarray) -> float:
        """Return a lower bound on any tour that visits these nodes in this order."""

    def nearest(self, nodes: np.ndarray, among: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
        """Return each node's `count` lowest costs to or from `among`, and their indices in it."""

    def traits(self, homes: np.ndarray) -> np.ndarray:
        """Return a row for each home. Homes with equal rows have equal costs."""


@dataclass(frozen=True)
class PointCosts:
    """Euclidean distances between points."""

    points: np.ndarray

    def between(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return cdist(self.points[origins], self.points[ends])

    def legs(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.points[origins] - self.points[ends], axis=1)

    def round_trips(self, homes: np.ndarray, scooters: np.ndarray) -> np.ndarray:
        return 2 * self.between(homes, scooters)

    def around(self, nodes: np.ndarray) -> float:
        return self.legs(np.roll(nodes, 1), nodes).sum()

    def nearest(self, nodes: np.ndarray, among: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
        return KDTree(self.points[among]).query(self.points[nodes], np.arange(count) + 1)

    def traits(self, homes: np.ndarray) -> np.ndarray:
        return self.points[homes]


class MatrixCosts:
    """Costs from any matrix. It may break the triangle inequality, so trips use shortest paths."""

    def __init__(self, cost: np.ndarray, homes: int) -> None:
        self.cost, self.homes, self.points = cost, homes, np.zeros((len(cost), 1))
        paths = cost.copy()
        paths[:homes, :homes] = np.inf
        self.paths = shortest_path(csgraph_from_dense(paths, null_value=np.inf), method="FW")

    def between(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return self.cost[np.ix_(origins, ends)]

    def legs(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return self.cost[origins, ends]

    def round_trips(self, homes: np.ndarray, scooters: np.ndarray) -> np.ndarray:
        return self.paths[np.ix_(homes, scooters)] + self.paths.T[np.ix_(homes, scooters)]

    def around(self, nodes: np.ndarray) -> float:
        return self.paths[np.roll(nodes, 1), nodes].sum()

    def nearest(self, nodes: np.ndarray, among: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
        pairs = np.ix_(nodes, among)
        costs = np.minimum(self.paths[pairs], self.paths.T[pairs])
        indices = np.argsort(costs, stable=True)[:, :count]
        return np.take_along_axis(costs, indices, 1), indices

    def traits(self, homes: np.ndarray) -> np.ndarray:
        return np.hstack([self.cost[homes, self.homes :], self.cost[self.homes :, homes].T])

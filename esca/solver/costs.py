"""The solver's source of travel costs. A large city never has a full matrix."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike


class Costs(Protocol):
    """The length of each leg between two nodes, and the time that a car takes for it."""

    def subset(self, nodes: np.ndarray) -> "Costs":
        """The costs among these nodes, in a form that can be sent to another machine."""

    def matrices(self) -> tuple[np.ndarray, np.ndarray]:
        """All lengths, and all driving times or else an empty matrix. Either may hold estimates."""

    def legs(self, origins: ArrayLike, ends: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The exact length and driving time from each origin to its end."""

    def refine(self, origins: ArrayLike, ends: ArrayLike) -> bool:
        """Replace estimates of these legs by exact costs. Returns whether there were any."""

    def least(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """A lower bound on the length of any path from each origin (row) to each end (column)."""


@dataclass(frozen=True)
class DenseCosts:
    """Costs from full matrices, which need not be symmetric or obey the triangle inequality."""

    length: np.ndarray
    driving: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))

    def subset(self, nodes: np.ndarray) -> "DenseCosts":
        pairs = np.ix_(nodes, nodes)
        driving = self.driving[pairs] if self.driving.size else self.driving
        return DenseCosts(self.length[pairs], driving)

    def matrices(self) -> tuple[np.ndarray, np.ndarray]:
        return np.asarray(self.length, float), np.asarray(self.driving, float)

    def legs(self, origins: ArrayLike, ends: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        pairs = np.asarray(origins), np.asarray(ends)
        lengths = self.length[pairs]
        return lengths, self.driving[pairs] if self.driving.size else np.zeros(len(lengths))

    def refine(self, origins: ArrayLike, ends: ArrayLike) -> bool:
        return False

    def least(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return np.zeros((len(origins), len(ends)))

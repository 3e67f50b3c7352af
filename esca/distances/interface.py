"""Where costs come from."""

from typing import Literal, Protocol

import numpy as np


class CostTable(Protocol):
    """The costs among a few nodes, small enough to send to another machine."""

    def matrices(self) -> tuple[np.ndarray, np.ndarray]:
        """Metres, and seconds of driving."""


class Distances(Protocol):
    @property
    def metric(self) -> Literal["haversine", "osrm"]: ...

    @property
    def off_road(self) -> np.ndarray:
        """For each node, whether no tour can include it."""

    @property
    def seconds_per_m(self) -> float:
        """A rough pace along the straight line."""

    def table(self, nodes: np.ndarray) -> CostTable:
        """Costs to search with. Those of distant pairs may be estimates until they are learnt."""

    def learn(self, origins: np.ndarray, ends: np.ndarray) -> bool:
        """Make the leg from each origin to its end exact. Returns whether any was not."""

    def legs(self, origins: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Exact metres and seconds from each origin to its end."""

    def least_m(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Origins by ends, never above the true distance."""

    def least_points(self) -> np.ndarray:
        """Points in space that are never farther apart than the nodes truly are."""

    def whole_matrix_m(self) -> np.ndarray | None:
        """All the true distances, if they are at hand and say more than `least_points`."""

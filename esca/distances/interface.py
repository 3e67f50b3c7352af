"""Where costs come from: the interface, and haversine."""

from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from ..geo import haversine_m, haversine_matrix_m, to_space
from ..settings import PlanSettings
from ..solver import Tours
from ..solver.bound.relaxation import LeastCosts, PointCosts


class Table(Protocol):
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

    def table(self, nodes: np.ndarray) -> Table:
        """Costs to search with. Those of distant pairs may be estimates until they are learnt."""

    def learn(self, tours: Tours) -> bool:
        """Make every leg of the tours exact. Returns whether any was not."""

    def legs(self, origins: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Exact metres and seconds from each origin to its end."""

    def least_m(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Origins by ends, never above the true distance."""

    def least_costs(self, homes: int) -> LeastCosts:
        """For the lower bound."""


@dataclass(frozen=True)
class StraightLines:
    positions: np.ndarray
    seconds_per_m: float
    metric: Literal["haversine"] = "haversine"

    @classmethod
    def between(cls, positions: np.ndarray, settings: PlanSettings) -> "StraightLines":
        return cls(positions, 3.6 * settings.detour_factor / settings.speed_kmh)

    @property
    def off_road(self) -> np.ndarray:
        return np.zeros(len(self.positions), bool)

    def table(self, nodes: np.ndarray) -> "StraightLines":
        return replace(self, positions=self.positions[nodes])

    def matrices(self) -> tuple[np.ndarray, np.ndarray]:
        return self._rounded(haversine_matrix_m(self.positions))

    def learn(self, tours: Tours) -> bool:
        return False

    def legs(self, origins: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._rounded(haversine_m(self.positions[origins], self.positions[ends]))

    def least_m(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return haversine_matrix_m(self.positions[origins], self.positions[ends])

    def least_costs(self, homes: int) -> LeastCosts:
        return PointCosts(to_space(self.positions))

    def _rounded(self, metres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Up to 1/1024 m: sums become exact, and processors that differ in a sine's last bit agree.
        metres = np.ceil(metres * 1024) / 1024
        return metres, metres * self.seconds_per_m

"""Great-circle distances, and driving times estimated from them."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..geo import haversine_m, haversine_matrix_m, to_space
from ..settings import PlanSettings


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

    def learn(self, origins: np.ndarray, ends: np.ndarray) -> bool:
        return False

    def legs(self, origins: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._rounded(haversine_m(self.positions[origins], self.positions[ends]))

    def least_m(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return haversine_matrix_m(self.positions[origins], self.positions[ends])

    def least_points(self) -> np.ndarray:
        return to_space(self.positions)

    def whole_matrix_m(self) -> np.ndarray | None:
        return None

    def _rounded(self, metres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Up to 1/1024 m: sums become exact, and processors that differ in a sine's last bit agree.
        metres = np.ceil(metres * 1024) / 1024
        return metres, metres * self.seconds_per_m

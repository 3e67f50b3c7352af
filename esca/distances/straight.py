"""Great-circle (haversine) distances. They have no driving times: each charger has a pace."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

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

    def subset(self, nodes: np.ndarray) -> "StraightLines":
        return replace(self, positions=self.positions[nodes])

    def matrices(self) -> tuple[np.ndarray, np.ndarray]:
        return _rounded(haversine_matrix_m(self.positions)), np.empty((0, 0))

    def refine(self, origins: ArrayLike, ends: ArrayLike) -> bool:
        return False

    def legs(self, origins: ArrayLike, ends: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        both = (self.positions[np.asarray(nodes)] for nodes in (origins, ends))
        metres = _rounded(haversine_m(*both))
        return metres, np.zeros(len(metres))

    def least(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return haversine_matrix_m(self.positions[origins], self.positions[ends])

    def least_points(self) -> np.ndarray:
        return to_space(self.positions)

    def whole_matrix_m(self) -> np.ndarray | None:
        return None


def _rounded(metres: np.ndarray) -> np.ndarray:
    # Up to 1/1024 m: sums become exact, and processors that differ in a sine's last bit agree.
    return np.ceil(metres * 1024) / 1024

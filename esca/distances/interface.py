"""What planning needs from a source of distances, beyond the solver's costs."""

from typing import Literal, Protocol

import numpy as np

from ..solver.costs import Costs


class Distances(Costs, Protocol):
    """Costs in metres and seconds among places on the earth."""

    @property
    def metric(self) -> Literal["haversine", "osrm"]: ...

    @property
    def positions(self) -> np.ndarray:
        """Each node's latitude and longitude."""

    @property
    def off_road(self) -> np.ndarray:
        """For each node, whether it is so far from any road that no tour can include it."""

    @property
    def seconds_per_m(self) -> float:
        """A car's rough pace, for each metre of the straight line."""

    def least_points(self) -> np.ndarray:
        """Return points in space that are never farther apart than the nodes truly are."""

    def whole_matrix_m(self) -> np.ndarray | None:
        """Return all true distances, if they are at hand and say more than `least_points`."""

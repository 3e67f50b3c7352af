"""The lower bound on a city's plan."""

import logging
import warnings
from typing import NamedTuple

import numpy as np

from ..distances.interface import Distances
from ..solver.bounds.costs import MatrixCosts, PointCosts
from ..solver.bounds.method_choice import bound_of
from ..solver.model import Instance, Tours, stops_of

log = logging.getLogger(__name__)
INVALID_BOUND = (
    "The lower bound came out above the plan's length, and is left out. The tours are sound. "
    "This is a fault in esca: please report it."
)


class Bound(NamedTuple):
    metres: float | None
    absent_because: str | None = None
    warning: str | None = None


def plan_bound(
    instance: Instance, distances: Distances, tours: Tours, effort: float, threads: int
) -> Bound:
    """Bound the length of any plan for the same scooters with the same number of chargers."""
    if not tours:
        return Bound(0.0)
    if instance.has_crews:
        return Bound(None, "it does not cover crews, whose reloads and shifts decide their tours")
    try:
        matrix = distances.whole_matrix_m()
        points = PointCosts(distances.least_points())
        costs = points if matrix is None else MatrixCosts(matrix, instance.homes)
        bound_m = bound_of(instance, costs, np.sort(stops_of(tours)), len(tours), effort, threads)
    except Exception as error:  # whatever went wrong, tonight's tours must go out
        log.debug("The lower bound failed", exc_info=True)
        return Bound(None, f"its computation failed ({type(error).__name__})")
    if bound_m <= sum(instance.length(home, stops) for home, stops in tours.items()):
        return Bound(bound_m)
    warnings.warn(INVALID_BOUND, RuntimeWarning, stacklevel=1)  # which the tests make an error
    return Bound(None, "it came out above the plan's length", INVALID_BOUND)

"""The lower bound on a city's plan."""

import logging

import numpy as np

from ..distances.interface import Distances
from ..solver import Tours
from ..solver.bounds.costs import LeastCosts, MatrixCosts, PointCosts
from ..solver.bounds.generation import bound_of
from ..solver.bounds.relaxation import BoundConstraints
from .city import City, stops_of

log = logging.getLogger(__name__)


def plan_bound(
    city: City, distances: Distances, tours: Tours, length_m: float, effort: float, threads: int
) -> tuple[float | None, str | None]:
    """The bound in metres, or why there is none.

    Of the plan it uses only which scooters are collected, and by how many chargers.
    """
    if not tours:
        return 0.0, None
    if city.reloads:
        return None, "it does not cover crews, whose reloads and shifts decide their tours"
    min_stops, scooters = np.full(city.homes, city.min_stops), np.sort(stops_of(tours))
    rules = BoundConstraints(min_stops, city.capacity, city.permitted, city.group, city.pinned)
    try:
        costs = _least_costs(distances, city.homes)
        bound_m = bound_of(costs, scooters, len(tours), rules, effort, threads)
    except Exception as error:  # whatever went wrong, tonight's tours must go out
        log.debug("The lower bound failed", exc_info=True)
        return None, f"its computation failed ({type(error).__name__})"
    return (bound_m, None) if bound_m <= length_m else (None, "it came out above the plan's length")


def _least_costs(distances: Distances, homes: int) -> LeastCosts:
    matrix = distances.whole_matrix_m()
    return PointCosts(distances.least_points()) if matrix is None else MatrixCosts(matrix, homes)

"""The lower bound on a city's plan."""

import logging

import numpy as np

from ..distances.interface import Distances
from ..solver import Tours
from ..solver.bound.costs import LeastCosts, MatrixCosts, PointCosts
from ..solver.bound.generation import bound_of
from ..solver.bound.relaxation import Rules
from .city import City, stops_of

log = logging.getLogger(__name__)


def plan_bound(
    city: City, distances: Distances, tours: Tours, length_m: float, effort: float
) -> tuple[float | None, str | None]:
    """The bound in metres, or why there is none.

    Of the plan it uses only which scooters are collected, and by how many chargers.
    """
    if not tours:
        return 0.0, None
    if city.reloads:
        return None, "it does not cover crews, whose reloads and shifts decide their tours"
    try:
        bound_m = city_bound_m(city, distances, np.sort(stops_of(tours)), len(tours), effort)
    except Exception as error:  # whatever went wrong, tonight's tours must go out
        log.debug("The lower bound failed", exc_info=True)
        return None, f"its computation failed ({type(error).__name__})"
    return (bound_m, None) if bound_m <= length_m else (None, "it came out above the plan's length")


def city_bound_m(
    city: City, distances: Distances, scooters: np.ndarray, chargers: int, effort: float
) -> float:
    min_stops = np.full(city.homes, city.min_stops)
    rules = Rules(min_stops, city.capacity, city.permitted, city.group, city.pinned)
    return bound_of(_least_costs(distances, city.homes), scooters, chargers, rules, effort)


def _least_costs(distances: Distances, homes: int) -> LeastCosts:
    matrix = distances.whole_matrix_m()
    return PointCosts(distances.least_points()) if matrix is None else MatrixCosts(matrix, homes)

"""Choose a method for the lower bound, and account for pinned tours."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ..model import Instance
from .column_generation import column_generation_bound
from .costs import LeastCosts
from .q_routes import affordable_steps, q_route_bound
from .relaxation import Relaxation, relax, with_few_homes
from .spanning_forest import forest_bound
from .two_index_lp import two_index_bound

MAX_SHORT_TOUR = 12  # stops, on average
MAX_DENSE_NODES = 3000  # the methods for long tours need a square matrix
MAX_PINNED_PER_FREE = 50  # with fewer free scooters, only the pinned tours are counted


def bound_of(
    instance: Instance,
    costs: LeastCosts,
    scooters: np.ndarray,
    tours: int,
    effort: float = 1,
    threads: int = 1,
) -> float:
    """Return a lower bound on the length of any plan that collects `scooters` in `tours` tours.

    A full pinned tour counts with its exact length. Other pinned tours can only grow longer.
    """
    full_length = open_length = 0.0
    capacity, open_tours, left = instance.chargers.capacity.copy(), {}, set(scooters.tolist())
    for home, stops in instance.pinned.items():
        route = np.array([home, *stops])
        if len(stops) == capacity[home]:
            full_length += costs.legs(np.roll(route, 1), route).sum()
            capacity[home], tours = 0, tours - 1
            left.difference_update(stops)
        else:
            open_length += costs.around(route)
            open_tours[home] = stops
    if tours == len(open_tours):
        capacity *= np.isin(np.arange(len(capacity)), list(open_tours))
    free = len(left.difference(*open_tours.values()))
    if tours > 0 and free * MAX_PINNED_PER_FREE > len(left) - free:
        rest = replace(instance.with_chargers(capacity=capacity), pinned=open_tours)
        relaxation = relax(rest, costs, np.array(sorted(left)), tours)
        # BLAS threads gain nothing on such short vectors, and change the order of summation.
        with threadpool_limits(1, "blas"):
            best = _best_bound(relaxation, effort * (free / len(left)) ** 2, threads)
        open_length = max(open_length, best)
    return float(full_length + open_length) * (1 - 1e-9)


def _best_bound(relaxation: Relaxation, effort: float, threads: int) -> float:
    """Return the better of the spanning forest bound and the bound that suits these tours."""
    forest, shares = forest_bound(relaxation)
    if not forest > 0:
        return 0.0
    relaxation = with_few_homes(relaxation)
    if len(shares) <= MAX_SHORT_TOUR * relaxation.tours:
        return max(forest, column_generation_bound(relaxation, shares, effort, threads))
    if len(shares) + len(relaxation.homes) > MAX_DENSE_NODES:
        return forest
    if steps := affordable_steps(relaxation, effort):
        return max(forest, q_route_bound(relaxation, shares, steps))
    return max(forest, two_index_bound(relaxation, effort))

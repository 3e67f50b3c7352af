"""A length that no plan for the same scooters with the same number of chargers can beat."""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from ..problem import Problem
from .column_generation import tour_bound
from .costs import LeastCosts, MatrixCosts
from .relaxation import BoundConstraints, Relaxation, relax, with_few_homes
from .spanning import forest_bound
from .two_index_lp import leg_bound
from .walks import affordable_steps, walk_bound

LONG_TOUR = 12  # stops, on average
MOST_NODES_ON_LONG_TOURS = 3000  # their bounds need a square matrix
MOST_PINNED_FOR_EACH_FREE = 50


def lower_bound(problem: Problem, scooters: Sequence[int], chargers: int) -> float:
    """No plan that collects these scooters (rows of the matrix) with so many tours is shorter."""
    if not len(scooters):
        return 0.0
    group = np.arange(problem.nodes)
    rules = BoundConstraints(
        problem.min_stops, problem.capacity, problem.allowed, group, problem.pinned
    )
    return bound_of(MatrixCosts(problem.cost, problem.homes), np.sort(scooters), chargers, rules)


def bound_of(
    costs: LeastCosts,
    scooters: np.ndarray,
    tours: int,
    rules: BoundConstraints,
    effort: float = 1,
    threads: int = 1,
) -> float:
    """A pinned tour that is full is what it is, and any other can only grow."""
    settled = promised = 0.0
    capacity, growing, left = rules.capacity.copy(), {}, set(scooters.tolist())
    for home, stops in rules.pinned.items():
        ring = np.array([home, *stops])
        if len(stops) == capacity[home]:
            settled += costs.legs(np.roll(ring, 1), ring).sum()
            capacity[home], tours = 0, tours - 1
            left.difference_update(stops)
        else:
            promised += costs.around(ring)
            growing[home] = stops
    if tours == len(growing):
        capacity *= np.isin(np.arange(len(capacity)), list(growing))
    free = len(left.difference(*growing.values()))
    if tours > 0 and free * MOST_PINNED_FOR_EACH_FREE > len(left) - free:
        rules = rules._replace(capacity=capacity, pinned=growing)
        relaxation = relax(costs, np.array(sorted(left)), tours, rules)
        # On vectors this short, BLAS threads only wait for each other, and change sums' order.
        with threadpool_limits(1, "blas"):
            best = _best_bound(relaxation, effort * (free / len(left)) ** 2, threads)
        promised = max(promised, best)
    return float(settled + promised) * (1 - 1e-9)


def _best_bound(relaxation: Relaxation, effort: float, threads: int) -> float:
    weak, shares = forest_bound(relaxation)
    if not weak > 0:
        return 0.0
    relaxation = with_few_homes(relaxation)
    if len(shares) <= LONG_TOUR * relaxation.tours:
        return max(weak, tour_bound(relaxation, shares, effort, threads))
    if len(shares) + len(relaxation.homes) > MOST_NODES_ON_LONG_TOURS:
        return weak
    if steps := affordable_steps(relaxation, effort):
        return max(weak, walk_bound(relaxation, shares, steps))
    return max(weak, leg_bound(relaxation, effort))

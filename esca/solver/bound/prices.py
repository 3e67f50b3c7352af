"""Prices for scooters: the dual of the set-partitioning LP over the tours found so far.

Left free, prices swing wildly from round to round, so both methods keep them near the last ones.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from ..programs import best_values, incidence, program
from .relaxation import Relaxation

Column = tuple[int, tuple[int, ...]]
"""A home and its stops, both counted within the relaxation."""


class Prices(NamedTuple):
    scooters: np.ndarray
    tour: float
    """The value below which a home is worth using."""


class Pool:
    """Tours and their lengths, ordered by home."""

    def __init__(self, relaxation: Relaxation, lengths: dict[Column, float]) -> None:
        self.relaxation = relaxation
        self.columns = sorted(lengths)
        self.lengths = np.array([lengths[column] for column in self.columns])
        self.home = np.array([home for home, _ in self.columns], dtype=int)
        self.visits = incidence([stops for _, stops in self.columns], len(relaxation.scooters))
        self.visits.sum_duplicates()

    def values(self, prices: np.ndarray) -> np.ndarray:
        return self.lengths - self.visits.T @ prices

    def least_by_home(self, values: np.ndarray, ceiling: float) -> np.ndarray:
        least = np.full(len(self.relaxation.homes), ceiling)
        np.minimum.at(least, self.home, values)
        return least

    def most_promising(self, prices: Prices, count: int) -> dict[Column, float]:
        values = self.values(prices.scooters)
        excess = values - self.least_by_home(values, prices.tour)[self.home]
        return {self.columns[c]: self.lengths[c] for c in np.argsort(excess, stable=True)[:count]}


def smoothed_prices(pool: Pool, centre: Prices, box: np.ndarray, blur: float, steps: int) -> Prices:
    """Near the LP's prices at a cost in step with the fleet: each home's least value is blurred
    into a soft minimum, which quasi-Newton steps can climb."""
    copies, tours = pool.relaxation.copies, pool.relaxation.tours
    by_tour = sparse.csr_array(pool.visits.T)

    mean_stops = len(box) / tours
    # Where nearly all tours are full, raising all prices alike changes little and may take long
    # steps. So that is a variable of its own, after the tour's price and before the scooters'.
    stiffness = blur / np.concatenate([[np.inf, box.mean()], box])

    def shifted(shift: np.ndarray) -> Prices:
        tour = centre.tour + blur * (shift[0] - mean_stops * shift[1])
        return Prices(centre.scooters + blur * (shift[1] + shift[2:]), tour)

    def loss(shift: np.ndarray) -> tuple[float, np.ndarray]:
        prices = shifted(shift)
        values = (pool.lengths - by_tour @ prices.scooters - prices.tour) / blur
        least = pool.least_by_home(values, 0.0)
        weights = np.exp(np.maximum(least[pool.home] - values, -50))
        totals = np.bincount(pool.home, weights, len(copies)) + np.exp(np.maximum(least, -50))
        use = weights * (copies / totals)[pool.home]
        gain = shift[2:].sum() + tours * shift[0] + (copies * (least - np.log(totals))).sum()
        unused, uncovered = tours - use.sum(), 1 - pool.visits @ use
        slope = np.concatenate([[unused, uncovered.sum() - mean_stops * unused], uncovered])
        return (stiffness * shift**2).sum() / 2 - gain, stiffness * shift - slope

    options = {"maxiter": steps, "maxfun": 2 * steps, "maxcor": 8}
    start = np.zeros(len(stiffness))
    return shifted(minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x)


def exact_prices(pool: Pool, centre: Prices, box: np.ndarray) -> Prices:
    """The LP's own prices within the box, by HiGHS's interior point method."""
    relaxation, scooters = pool.relaxation, len(box)
    # Rows: the scooters, the number of tours, the homes. Slack columns hold the first two boxed.
    middle, width = np.append(centre.scooters, centre.tour), np.append(box, box.sum())
    covers = sparse.vstack([pool.visits, np.ones((1, len(pool.home)))])
    uses = incidence([(home,) for home in pool.home], len(relaxation.homes))
    slack = sparse.eye_array(scooters + 1)
    wanted = np.append(np.ones(scooters), relaxation.tours)
    highs = program(
        np.concatenate([pool.lengths, middle + width, width - middle]),
        sparse.block_array([[covers, slack, -slack], [uses, None, None]]),
        (np.append(wanted, np.full(uses.shape[0], -np.inf)), np.append(wanted, relaxation.copies)),
        (0, np.inf),
        solver="ipm",
        run_crossover="off",
        presolve="off",
        ipm_optimality_tolerance=1e-5,
        ipm_iteration_limit=60,
    )
    best_values(highs)
    if not highs.getSolution().dual_valid:
        return centre
    duals = np.clip(highs.getSolution().row_dual[: scooters + 1], middle - width, middle + width)
    return Prices(duals[:-1], float(duals[-1]))

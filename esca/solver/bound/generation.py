"""A length that no plan for the same scooters with the same number of chargers can beat.

Give each scooter any price. The sum of the prices, plus the K lowest over all homes of that home's
least (tour length - prices collected), is such a length. So every round's result is true, and
column generation on the set-partitioning LP only looks for the prices that make it highest.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ...stopping import checkpoint
from ..problem import Problem
from .home_tours import best_tours
from .prices import Column, Pool, Prices, exact_prices, smoothed_prices
from .relaxation import MatrixCosts, Relaxation, relax
from .spanning import forest_bound

SMOOTHED_ROUNDS, EXACT_ROUNDS, MOST_EXACT_SCOOTERS = 40, 6, 1000
FIRST_BLUR, LAST_BLUR = 0.3, 0.01  # of the mean price
QUICK_CANDIDATES, MOST_CANDIDATES = 150, 1500
LEAST_TRUST, MOST_TRUST, EXACT_BOX = 0.2, 2.0, 0.015  # of each price
MOMENTUM = 0.85
SETBACK = 0.003
CLIMBING_STEPS = 50
COLUMNS_PER_SCOOTER = 20
STEPS_PER_SCOOTER, LEAST_STEPS = 20_000_000, 3_000_000_000


def lower_bound(problem: Problem, scooters: Sequence[int], chargers: int) -> float:
    """No plan that collects these scooters (rows of the matrix) with so many tours is shorter."""
    stops = np.sort(np.array(scooters, dtype=int))
    if not len(stops):
        return 0.0
    costs = MatrixCosts(problem.cost, problem.homes)
    rules = problem.min_stops, problem.capacity, problem.allowed
    return bound_of(relax(costs, stops, chargers, *rules, group=stops))


def bound_of(relaxation: Relaxation) -> float:
    # On vectors this short, BLAS threads only wait for each other, and change the order of sums.
    with threadpool_limits(1, "blas"):
        return _climb(relaxation)


def _climb(relaxation: Relaxation) -> float:
    best, shares = forest_bound(relaxation)
    if not best > 0:
        return 0.0
    course, lengths = _Course(shares), dict[Column, float]()
    steps_left = max(LEAST_STEPS, STEPS_PER_SCOOTER * len(shares))
    depths = np.zeros(len(relaxation.homes), int)
    for blur, candidates in _rounds(len(shares)):
        checkpoint("bound")
        pool = Pool(relaxation, lengths)
        prices = course.propose(pool, blur) if lengths else course.centre
        ceiling = prices.tour + best / len(shares)
        known = pool.least_by_home(pool.values(prices.scooters), ceiling)
        by_home = [
            best_tours(relaxation, h, prices.scooters, k, max(candidates, depths[h]))
            for h, k in enumerate(known)
        ]
        least, likely, tours, steps, reached, gave_up = zip(*by_home, strict=True)
        # A home whose best tours lay beyond a quick look goes on looking that far.
        depths = (
            np.maximum(0.9 * depths, 1.3 * np.array(reached)).astype(int).clip(max=MOST_CANDIDATES)
        )

        best = max(best, _value(relaxation, prices, least))
        hoped, found = _value(relaxation, prices, known), _value(relaxation, prices, likely)
        course.advance(prices, hoped, found, candidates)
        lengths = pool.most_promising(course.centre, COLUMNS_PER_SCOOTER * len(shares))
        # Tours that repeat stops would hold the bound down at a home that can do without them.
        lengths = {
            (h, s): v for (h, s), v in lengths.items() if gave_up[h] or len(set(s)) == len(s)
        }
        lengths.update(column for of_home in tours for column in of_home.items())
        if (steps_left := steps_left - sum(steps)) < 0:
            break
    return float(best) * (1 - 1e-9)


def _rounds(scooters: int) -> Iterator[tuple[float, int]]:
    """Each round's blur, 0 for the LP itself, and how many scooters a home may look at."""
    for left, blur in reversed(
        list(enumerate(np.geomspace(LAST_BLUR, FIRST_BLUR, SMOOTHED_ROUNDS)))
    ):
        yield blur, MOST_CANDIDATES if left < 4 or left % 10 == 5 else QUICK_CANDIDATES
    if scooters <= MOST_EXACT_SCOOTERS:
        yield from [(0.0, MOST_CANDIDATES)] * EXACT_ROUNDS


def _value(relaxation: Relaxation, prices: Prices, least_values: ArrayLike) -> float:
    lowest = np.sort(np.repeat(least_values, relaxation.copies))[: relaxation.tours]
    return prices.scooters.sum() + lowest.sum()


class _Course:
    """Where the prices stand, where they are heading, and how far one round may take them."""

    def __init__(self, shares: np.ndarray) -> None:
        self.shares = shares
        self.centre = self.ahead = Prices(shares, 0.0)
        self.value, self.candidates, self.trust = -np.inf, 0, LEAST_TRUST

    def propose(self, pool: Pool, blur: float) -> Prices:
        # Not by the prices themselves: where all tours are full, all may drift by any one amount.
        box = (self.shares + self.shares.mean()) / 2 * max(1, self.value / self.shares.sum())
        if not blur:
            return exact_prices(pool, self.centre, EXACT_BOX * box)
        return smoothed_prices(
            pool, self.ahead, self.trust * box, blur * box.mean(), CLIMBING_STEPS
        )

    def advance(self, prices: Prices, hoped: float, found: float, candidates: int) -> None:
        """Trust grows when the tours known so far foretold the prices' worth well."""
        tolerance = SETBACK * abs(hoped)
        foretold = hoped - found < 0.6 * max(hoped - self.value, tolerance)
        self.trust = np.clip(self.trust * (1.4 if foretold else 0.6), LEAST_TRUST, MOST_TRUST)
        # A closer look finds lower values anywhere, so the last value is no measure for it.
        if found > self.value - tolerance or candidates > self.candidates:
            # A whole district's prices may have to rise together, which small steps never finish.
            self.ahead = Prices(
                prices.scooters + MOMENTUM * (prices.scooters - self.centre.scooters),
                prices.tour + MOMENTUM * (prices.tour - self.centre.tour),
            )
            self.centre, self.value, self.candidates = prices, found, candidates
        else:
            self.ahead = self.centre

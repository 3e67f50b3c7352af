"""The bound for short tours: column generation on the set-partitioning LP, with capacity cuts.

Give each scooter any price. The sum of the prices, plus the K lowest over all homes of that home's
least (tour length - prices collected), is a bound. So every round's result is true, and the rounds
only look for the prices that make it highest.
"""

import numpy as np

from ...cancellation import checkpoint
from .cuts import Wish, violated_sets
from .districts import Districts
from .master_problem import Pool, Prices
from .prices import smoothed_prices
from .pricing import Offers, best_tours
from .relaxation import Relaxation
from .schedule import Schedule

LEAST_TRUST, MOST_TRUST = 0.2, 2.0  # of each price
MOMENTUM = 0.85
SETBACK = 0.003
CLIMBING_STEPS = 50
COLUMNS_PER_SCOOTER = 20
CUTS = Wish(size_classes=(60,), overlap=2, least_violation=0.1)


def tour_bound(relaxation: Relaxation, shares: np.ndarray, effort: float, threads: int) -> float:
    districts, pool, course = Districts(relaxation), Pool(relaxation), _Course(shares)
    schedule, best = Schedule(relaxation, effort), 0.0
    for turn in schedule.rounds():
        checkpoint("bound")
        prices, use = course.propose(pool, turn.blur)
        known = pool.least_by_home(pool.values(prices), ceiling=prices.tour + shares.mean())
        offers = best_tours(districts, pool.charges(prices), known, turn.look, threads)
        best = max(best, _value(pool, prices, offers.least))

        hoped, found = _value(pool, prices, known), _value(pool, prices, offers.likely)
        course.advance(prices, hoped, found, turn.close)
        if turn.cuts:
            _renew_cuts(pool, course, use)
        _renew_tours(pool, course.centre, offers)
        schedule.note(offers)
    return best


def _renew_tours(pool: Pool, prices: Prices, offers: Offers) -> None:
    # Tours that repeat stops would hold the bound down at a home that can do without them.
    stale = pool.repeat_stops() & ~offers.gave_up[pool.home]
    values = pool.values(prices)
    ranked = np.argsort(values - pool.least_by_home(values, prices.tour)[pool.home], stable=True)
    pool.keep_tours(ranked[~stale[ranked]][: COLUMNS_PER_SCOOTER * pool.scooters])
    pool.add_tours(offers.home, offers.stops)


def _value(pool: Pool, prices: Prices, least_values: np.ndarray) -> float:
    return pool.wanted @ prices.rows + pool.relaxation.cheapest(least_values)


def _renew_cuts(pool: Pool, course: "_Course", use: np.ndarray) -> None:
    seeds = np.arange(pool.scooters)
    sets = violated_sets(pool.flows(use), pool.capacity, seeds, CUTS)
    kept = course.centre.rows[pool.scooters :] > 0
    pool.change_cuts(kept, sets)
    course.change_cuts(kept, sets.shape[0])


class _Course:
    """Where the prices stand, where they are heading, and how far one round may take them."""

    def __init__(self, shares: np.ndarray) -> None:
        self.shares = shares
        self.centre = self.ahead = Prices(shares, 0.0)
        self.value, self.trust = -np.inf, LEAST_TRUST

    def propose(self, pool: Pool, blur: float) -> tuple[Prices, np.ndarray]:
        if not len(pool.home):
            return self.centre, np.zeros(0)
        # Not by the prices themselves: where all tours are full, all may drift by any one amount.
        box = (self.shares + self.shares.mean()) / 2 * max(1, self.value / self.shares.sum())
        boxes = np.append(box, pool.sets @ box / np.diff(pool.sets.indptr))
        return smoothed_prices(
            pool, self.ahead, self.trust * boxes, blur * box.mean(), CLIMBING_STEPS
        )

    def advance(self, prices: Prices, hoped: float, found: float, close: bool) -> None:
        """Trust grows when the tours known so far foretold the prices' worth well."""
        tolerance = SETBACK * abs(hoped)
        foretold = hoped - found < 0.6 * max(hoped - self.value, tolerance)
        self.trust = np.clip(self.trust * (1.4 if foretold else 0.6), LEAST_TRUST, MOST_TRUST)
        # A closer look finds lower values anywhere, so the last value is no measure for it.
        if found > self.value - tolerance or close:
            # A whole district's prices may have to rise together, which small steps never finish.
            rows = prices.rows + MOMENTUM * (prices.rows - self.centre.rows)
            rows[len(self.shares) :] = rows[len(self.shares) :].clip(min=0)
            self.ahead = Prices(rows, prices.tour + MOMENTUM * (prices.tour - self.centre.tour))
            self.centre, self.value = prices, found
        else:
            self.ahead = self.centre

    def change_cuts(self, kept: np.ndarray, added: int) -> None:
        rows = np.append(np.ones(len(self.shares), bool), kept)
        self.centre, self.ahead = (
            Prices(np.pad(prices.rows[rows], (0, added)), prices.tour)
            for prices in (self.centre, self.ahead)
        )

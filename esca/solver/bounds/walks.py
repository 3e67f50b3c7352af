"""The bound for long tours from few depots: prices on walks, with capacity cuts.

A walk is a tour that may repeat stops, though not as a, b, a. A table gives each home's cheapest,
so any prices prove a bound, as they do for tours. Long walks are too many to list, so the prices
are sought on a soft minimum over all walks along the likely legs.
"""

import math

import numpy as np
from scipy import sparse

from ...cancellation import checkpoint
from .cheapest_tour import Limits, make_tour_search, tabulate
from .cuts import long_tour_cuts
from .relaxation import Relaxation
from .walk_prices import Market

ROUNDS, CLIMBING_STEPS, FEWEST_STEPS = 10, 60, 20
USUAL_STOPS = 100  # the capacities of all distinct homes together
FIRST_BLUR, LAST_BLUR = 0.4, 0.04  # of the mean price
LIKELY_LEGS = 3  # for each scooter in each round
LEAST_FLOW = 0.02


def affordable_steps(relaxation: Relaxation, effort: float) -> int:
    """For each round. It is 0 where they would be too few to be of use."""
    steps = CLIMBING_STEPS * math.sqrt(effort) * min(1, USUAL_STOPS / relaxation.capacity.sum())
    return int(steps) if steps >= FEWEST_STEPS else 0


def walk_bound(relaxation: Relaxation, shares: np.ndarray, steps: int) -> float:
    market, count, best = Market(relaxation, shares), len(shares), 0.0
    legs, through = np.zeros((2, 0), int), market.between.copy()
    for turn, blur in enumerate(np.geomspace(FIRST_BLUR, LAST_BLUR, ROUNDS) * shares.mean()):
        checkpoint("bound")
        legs = _with_likely_legs(legs, through)
        driven = market.climb(legs, blur, steps)
        value, through = _proof(market)
        best = max(best, value)
        legs, driven = legs[:, driven > LEAST_FLOW], driven[driven > LEAST_FLOW]
        flows = sparse.coo_array((driven, tuple(legs)), shape=(count, count))
        market.renew_cuts(long_tour_cuts(flows, market.capacity, turn))
    return best


def _proof(market: Market) -> tuple[float, np.ndarray]:
    """The bound at the present prices, and about what the best walk through each leg is worth."""
    relaxation, count = market.relaxation, len(market.between)
    prices, _, tolls = market.split(market.prices)
    sets, work = market.sets[tolls > 0].toarray(), make_tour_search(count + 1, market.capacity)
    work.cost[1:, 1:] = market.between + sets.T * tolls[tolls > 0] @ sets
    work.prices[1:] = prices + (1 - 1 / market.capacity) * (tolls @ market.sets)
    least, through = [], np.full((count, count), np.inf, np.float32)
    for home, capacity in enumerate(relaxation.capacity):
        work.cost[0] = work.cost[:, 0] = np.append(np.inf, market.from_home[home])
        tabulate(work, Limits(count + 1, relaxation.min_stops[home], capacity))
        least.append((market.from_home[home] + work.way_home[1, 1:]).min())
        # Legs have no direction, so a way home is a way there too.
        ways = work.way_home[1 : capacity + 1, 1:].astype(np.float32)
        for made in range(1, capacity // 2 + 1):
            checkpoint()
            np.minimum(through, ways[-made, :, None] + ways[made], out=through)
    value = prices.sum() + market.split(market.wanted)[2] @ tolls + relaxation.cheapest(least)
    return value, np.minimum(through, through.T) + work.cost[1:, 1:]


def _with_likely_legs(legs: np.ndarray, through: np.ndarray) -> np.ndarray:
    through[legs[0], legs[1]] = through[legs[1], legs[0]] = np.inf
    ends = np.argsort(through, stable=True)[:, :LIKELY_LEGS]
    origins, places = np.nonzero(np.isfinite(np.take_along_axis(through, ends, 1)))
    return np.unique(np.hstack([legs, np.sort([origins, ends[origins, places]], axis=0)]), axis=1)

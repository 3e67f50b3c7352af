"""A length that no plan for the same scooters with the same number of chargers can beat.

Give each scooter any price. The sum of the prices, plus the K lowest over all homes of that home's
least (tour length - prices collected), is such a length. So every round's result is true, and
column generation on the set-partitioning LP only looks for the prices that make it highest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .prices import Column, Pool, Prices, exact_prices, smoothed_prices
from .pricing import least_value, make_pricing, within_reach
from .problem import Problem
from .relaxation import MatrixCosts, Relaxation, relax
from .spanning import forest_bound

SMOOTHED_ROUNDS, EXACT_ROUNDS = 40, 6
FIRST_BLUR, LAST_BLUR = 0.3, 0.01  # of the mean price
BOX = 0.15
CLIMBING_STEPS = 30
COLUMNS_PER_SCOOTER = 20
TOURS_PER_HOME = 8
MOST_CANDIDATES = 1500
MOST_EXACT_SCOOTERS = 2000
SEARCH_STEPS = 20_000_000
STEPS_PER_SCOOTER, LEAST_STEPS = 10_000_000, 3_000_000_000


class Offer(NamedTuple):
    least_value: float
    tours: dict[Column, float]
    steps: int


def lower_bound(problem: Problem, scooters: Sequence[int], chargers: int) -> float:
    """No plan that collects these scooters (rows of the matrix) with so many chargers is shorter."""
    stops = np.sort(np.array(scooters, dtype=int))
    if not len(stops):
        return 0.0
    costs = MatrixCosts(problem.cost, problem.homes)
    rules = problem.min_stops, problem.capacity, problem.allowed
    return bound_of(relax(costs, stops, chargers, *rules, group=stops))


def bound_of(relaxation: Relaxation) -> float:
    best, shares = forest_bound(relaxation)
    if not best > 0:
        return 0.0
    scooters = len(shares)
    prices, lengths = Prices(shares, 0.0), dict[Column, float]()
    steps_left = max(LEAST_STEPS, STEPS_PER_SCOOTER * scooters)
    blurs = np.geomspace(FIRST_BLUR, LAST_BLUR, SMOOTHED_ROUNDS).tolist()
    for blur in [*blurs, *[0.0] * (EXACT_ROUNDS if scooters <= MOST_EXACT_SCOOTERS else 1)]:
        pool = Pool(relaxation, lengths)
        size = np.abs(prices.scooters)
        box = BOX * (size + size.mean()) / 2
        if lengths and blur:
            prices = smoothed_prices(pool, prices, box, blur * size.mean(), CLIMBING_STEPS)
        elif lengths and scooters <= MOST_EXACT_SCOOTERS:
            prices = exact_prices(pool, prices, box / 10)
        known = pool.least_by_home(pool.values(prices.scooters), prices.tour + size.mean())
        offers = [_offer(relaxation, home, prices.scooters, k) for home, k in enumerate(known)]

        values = np.repeat([offer.least_value for offer in offers], relaxation.copies)
        best = max(best, prices.scooters.sum() + np.sort(values)[: relaxation.tours].sum())
        lengths = pool.most_promising(prices, COLUMNS_PER_SCOOTER * scooters)
        for offer in offers:
            lengths |= offer.tours
            steps_left -= offer.steps
        if DEBUG:
            DEBUG(
                blur,
                best,
                prices.scooters.sum() + np.sort(values)[: relaxation.tours].sum(),
                len(lengths),
                steps_left,
            )
        if steps_left < 0:
            break
    return float(best) * (1 - 1e-9)


DEBUG = None


def _offer(relaxation: Relaxation, home: int, prices: np.ndarray, known: float) -> Offer:
    """The home's least value, or less, and some of its best tours."""
    least, capacity = int(relaxation.min_stops[home]), int(relaxation.capacity[home])
    node = relaxation.homes[home]
    trips = relaxation.costs.round_trips(node, relaxation.scooters)
    trips[~relaxation.permitted[home, relaxation.group]] = np.inf
    # A tour is no shorter than its longest round trip, so each stop costs at least its share.
    gains = prices - trips / capacity
    top = np.sort(np.partition(gains, -capacity)[-capacity:])[::-1]
    top[least:] = top[least:].clip(min=0)
    if -top.sum() >= known:
        return Offer(known, {}, len(trips))
    candidates = np.flatnonzero(gains + top[:-1].clip(min=0).sum() > -known)
    candidates = candidates[np.argsort(trips[candidates], stable=True)]
    candidates = candidates[
        : within_reach(trips[candidates], prices[candidates], np.zeros(capacity), known)
    ]
    complete = len(candidates) <= MOST_CANDIDATES
    candidates = candidates[np.argsort(-gains[candidates], stable=True)[:MOST_CANDIDATES]]
    if len(candidates) < least:
        return Offer(known, {}, len(trips))

    nodes = np.append(node, relaxation.scooters[candidates])
    cost = relaxation.costs.between(nodes, nodes)
    wanted = TOURS_PER_HOME * int(relaxation.copies[home])
    work = make_pricing(cost, prices[candidates], least, capacity, wanted)
    value, steps = least_value(work, np.ascontiguousarray(work.net.T), known, SEARCH_STEPS)

    cost[0, 0] = 0
    lengths = cost[0, work.found[:, 0]] + cost[work.found[:, :-1], work.found[:, 1:]].sum(axis=1)
    names = np.append(-1, candidates)
    tours: dict[Column, float] = {}
    for row, length in zip(np.sort(names[work.found]).tolist(), lengths.tolist(), strict=True):
        column = home, tuple(row[row.count(-1) :])
        if len(column[1]) >= least and length < tours.get(column, np.inf):
            tours[column] = length
    steps += len(trips) + cost.size * (capacity + 10) // 4
    return Offer(value if complete else -top.sum(), tours, steps)

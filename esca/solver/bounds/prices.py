"""Prices near those of the LP on the tours found so far, at a cost in step with the fleet.

Each home's least value is blurred into a soft minimum, which quasi-Newton steps can climb. Left
free, prices would swing wildly from round to round, so a spring holds each near its last value.
"""

import numpy as np

from .descent import descend
from .master_problem import Pool, Prices


def smoothed_prices(
    pool: Pool, centre: Prices, box: np.ndarray, blur: float, steps: int
) -> tuple[Prices, np.ndarray]:
    """The prices, and how much each tour is used at them. `box` is each row's spring's give."""
    copies, tours, wanted = pool.relaxation.copies, pool.relaxation.tours, pool.wanted
    start, by_row = (pool.values(centre) - centre.tour) / blur, pool.matrix.T
    mean_stops, is_scooter = pool.scooters / tours, np.arange(len(box)) < pool.scooters
    # Where nearly all tours are full, raising all prices alike changes little and may take long
    # steps. So that is a variable of its own, after the tour's price and before the rows'.
    stiffness = blur / np.concatenate([[mean_stops * box.mean(), box.mean()], box])
    scale = 1 / np.sqrt(np.concatenate([[tours / 10, tours / 10], np.ones(len(box))]))

    def moves(shift: np.ndarray) -> Prices:
        return Prices(shift[2:] + shift[1] * is_scooter, shift[0] - mean_stops * shift[1])

    def choices(move: Prices) -> tuple[float, np.ndarray]:
        values = start - pool.matrix @ move.rows - move.tour
        least = pool.least_by_home(values, 0.0)
        weights = np.exp(np.maximum(least[pool.home] - values, -50))
        totals = np.bincount(pool.home, weights, len(copies)) + np.exp(np.maximum(least, -50))
        return copies @ (least - np.log(totals)), weights * (copies / totals)[pool.home]

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        move = moves(shift := scale * scaled)
        value, use = choices(move)
        unused, unmet = tours - use.sum(), wanted - by_row @ use
        gain = value + wanted @ move.rows + tours * move.tour
        slope = np.concatenate([[unused, unmet @ is_scooter - mean_stops * unused], unmet])
        return stiffness @ shift**2 / 2 - gain, scale * (stiffness * shift - slope)

    lowest = np.append([-np.inf, -np.inf], np.where(is_scooter, -np.inf, -centre.rows / blur))
    move = moves(scale * descend(loss, lowest, steps))
    rows = centre.rows + blur * move.rows
    rows[pool.scooters :] *= rows[pool.scooters :] > 1e-9 * blur
    return Prices(rows, centre.tour + blur * move.tour), choices(move)[1]

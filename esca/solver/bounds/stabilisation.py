"""Prices near those of the LP on the tours found so far, at a cost in step with the fleet.

Each home's least value is blurred into a soft minimum, which quasi-Newton steps can climb. Left
free, prices would swing wildly from round to round, so a spring holds each near its last value.
"""

import numpy as np

from .lbfgs import minimise
from .master_problem import MasterDuals, MasterProblem


def solve_smoothed_dual(
    master: MasterProblem, centre: MasterDuals, box: np.ndarray, smoothing: float, steps: int
) -> tuple[MasterDuals, np.ndarray]:
    """The prices, and how much each tour is used at them. `box` is each row's spring's give."""
    copies, tours, rhs = master.relaxation.copies, master.relaxation.tours, master.rhs
    start, by_row = (master.reduced_costs(centre) - centre.tour) / smoothing, master.matrix.T
    mean_stops, is_scooter = master.scooters / tours, np.arange(len(box)) < master.scooters
    # Where nearly all tours are full, raising all prices alike changes little and may take long
    # steps. So that is a variable of its own, after the tour's price and before the rows'.
    proximal_weight = smoothing / np.concatenate([[mean_stops * box.mean(), box.mean()], box])
    scale = 1 / np.sqrt(np.concatenate([[tours / 10, tours / 10], np.ones(len(box))]))

    def unpack(shift: np.ndarray) -> MasterDuals:
        return MasterDuals(shift[2:] + shift[1] * is_scooter, shift[0] - mean_stops * shift[1])

    def soft_minimum(move: MasterDuals) -> tuple[float, np.ndarray]:
        reduced_costs = start - master.matrix @ move.rows - move.tour
        least = master.min_by_home(reduced_costs, 0.0)
        weights = np.exp(np.maximum(least[master.home] - reduced_costs, -50))
        totals = np.bincount(master.home, weights, len(copies)) + np.exp(np.maximum(least, -50))
        return copies @ (least - np.log(totals)), weights * (copies / totals)[master.home]

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        move = unpack(shift := scale * scaled)
        value, usage = soft_minimum(move)
        unused, unmet = tours - usage.sum(), rhs - by_row @ usage
        gain = value + rhs @ move.rows + tours * move.tour
        gradient = np.concatenate([[unused, unmet @ is_scooter - mean_stops * unused], unmet])
        return proximal_weight @ shift**2 / 2 - gain, scale * (proximal_weight * shift - gradient)

    lowest = np.append([-np.inf, -np.inf], np.where(is_scooter, -np.inf, -centre.rows / smoothing))
    move = unpack(scale * minimise(loss, lowest, steps))
    rows = centre.rows + smoothing * move.rows
    rows[master.scooters :] *= rows[master.scooters :] > 1e-9 * smoothing
    return MasterDuals(rows, centre.tour + smoothing * move.tour), soft_minimum(move)[1]

"""Dual stabilisation for column generation, by a proximal method with momentum.

The master problem is solved approximately in its dual, in time linear in the fleet: each home's
minimum reduced cost is smoothed into a log-sum-exp, which L-BFGS-B can maximise. A quadratic
penalty keeps the duals near a stability centre, or they would oscillate from round to round.
"""

import numpy as np

from .lbfgs import minimise
from .master_problem import MasterDuals, MasterProblem

MIN_TRUST, MAX_TRUST = 0.2, 2.0  # multiples of a row's box
MOMENTUM = 0.85
TOLERATED_LOSS = 0.003  # the share by which the bound may fall in a step that moves the centre
ASCENT_STEPS = 50


class DualStabiliser:
    """The stability centre, its extrapolation, and how far one round may move the duals."""

    def __init__(self, shares: np.ndarray) -> None:
        self.shares = shares
        self.centre = self.extrapolated = MasterDuals(shares, 0.0)
        self.value, self.trust = -np.inf, MIN_TRUST

    def propose(self, master: MasterProblem, smoothing: float) -> tuple[MasterDuals, np.ndarray]:
        """Return the duals for the next round of pricing, and each tour's usage at them."""
        if not len(master.home):
            return self.centre, np.zeros(0)
        # Not scaled by the duals: if all tours are full, those can all drift by any constant.
        box = (self.shares + self.shares.mean()) / 2 * max(1, self.value / self.shares.sum())
        boxes = np.append(box, master.sets @ box / np.diff(master.sets.indptr))
        return _solve_smoothed_dual(
            master, self.extrapolated, self.trust * boxes, smoothing * box.mean(), ASCENT_STEPS
        )

    def update(self, duals: MasterDuals, predicted: float, found: float, thorough: bool) -> None:
        """Adapt the trust to how well the master predicted the bound, and move the centre."""
        tolerance = TOLERATED_LOSS * abs(predicted)
        well_predicted = predicted - found < 0.6 * max(predicted - self.value, tolerance)
        self.trust = np.clip(self.trust * (1.4 if well_predicted else 0.6), MIN_TRUST, MAX_TRUST)
        # Thorough pricing finds lower values at any duals, so it is not compared with the last.
        if found > self.value - tolerance or thorough:
            # Momentum, because a whole area's duals may have to rise far, and together.
            rows = duals.rows + MOMENTUM * (duals.rows - self.centre.rows)
            rows[len(self.shares) :] = rows[len(self.shares) :].clip(min=0)
            tour = duals.tour + MOMENTUM * (duals.tour - self.centre.tour)
            self.centre, self.extrapolated, self.value = duals, MasterDuals(rows, tour), found
        else:
            self.extrapolated = self.centre

    def change_cuts(self, kept: np.ndarray, added: int) -> None:
        rows = np.append(np.ones(len(self.shares), bool), kept)
        self.centre, self.extrapolated = (
            MasterDuals(np.pad(duals.rows[rows], (0, added)), duals.tour)
            for duals in (self.centre, self.extrapolated)
        )


def _solve_smoothed_dual(
    master: MasterProblem, centre: MasterDuals, box: np.ndarray, smoothing: float, steps: int
) -> tuple[MasterDuals, np.ndarray]:
    """Return the duals and each tour's usage. A row with a wider `box` is penalised less."""
    copies, tours, rhs = master.relaxation.copies, master.relaxation.tours, master.rhs
    start, by_row = (master.reduced_costs(centre) - centre.tour) / smoothing, master.matrix.T
    mean_stops, is_scooter = master.scooters / tours, np.arange(len(box)) < master.scooters
    # The variables are the tours' dual, a common shift of all scooters' duals, and the rows' duals.
    # If nearly all tours are full, the common shift changes little, so it needs longer steps.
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

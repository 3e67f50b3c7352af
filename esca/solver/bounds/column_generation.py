"""The bound for short tours: column generation on the set-partitioning LP, with capacity cuts.

Give each scooter any price. The sum of the prices, plus the K lowest over all homes of that home's
least (tour length - prices collected), is a bound. So every round's result is true, and the rounds
only look for the prices that make it highest.
"""

import numpy as np

from ...cancellation import checkpoint
from .capacity_cuts import SeparationParams, separate
from .clusters import Clusters
from .master_problem import MasterDuals, MasterProblem
from .pricing import PricingResult, price_tours
from .pricing_schedule import PricingSchedule
from .relaxation import Relaxation
from .stabilisation import solve_smoothed_dual

MIN_TRUST, MAX_TRUST = 0.2, 2.0  # of each price
MOMENTUM = 0.85
TOLERATED_LOSS = 0.003
ASCENT_STEPS = 50
COLUMNS_PER_SCOOTER = 20
SEPARATION = SeparationParams(size_classes=(60,), max_overlap=2, min_violation=0.1)


def column_generation_bound(
    relaxation: Relaxation, shares: np.ndarray, effort: float, threads: int
) -> float:
    clusters, master, stabiliser = (
        Clusters(relaxation),
        MasterProblem(relaxation),
        DualStabiliser(shares),
    )
    schedule, best = PricingSchedule(relaxation, effort), 0.0
    for this_round in schedule.rounds():
        checkpoint("bound")
        duals, usage = stabiliser.propose(master, this_round.smoothing)
        known = master.min_by_home(master.reduced_costs(duals), ceiling=duals.tour + shares.mean())
        priced = price_tours(
            clusters, master.pricing_duals(duals), known, this_round.budget, threads
        )
        best = max(best, _lagrangian_value(master, duals, priced.least))

        predicted, found = (
            _lagrangian_value(master, duals, known),
            _lagrangian_value(master, duals, priced.best_found),
        )
        stabiliser.update(duals, predicted, found, this_round.thorough)
        if this_round.cuts:
            _renew_cuts(master, stabiliser, usage)
        _renew_tours(master, stabiliser.centre, priced)
        schedule.record(priced)
    return best


def _renew_tours(master: MasterProblem, duals: MasterDuals, priced: PricingResult) -> None:
    # Tours that repeat stops would hold the bound down at a home that can do without them.
    stale = master.has_repeated_stop() & ~priced.gave_up[master.home]
    reduced_costs = master.reduced_costs(duals)
    ranked = np.argsort(
        reduced_costs - master.min_by_home(reduced_costs, duals.tour)[master.home], stable=True
    )
    master.keep_tours(ranked[~stale[ranked]][: COLUMNS_PER_SCOOTER * master.scooters])
    master.add_tours(priced.home, priced.stops)


def _lagrangian_value(master: MasterProblem, duals: MasterDuals, least: np.ndarray) -> float:
    return master.rhs @ duals.rows + master.relaxation.sum_of_cheapest(least)


def _renew_cuts(master: MasterProblem, stabiliser: "DualStabiliser", usage: np.ndarray) -> None:
    seeds = np.arange(master.scooters)
    sets = separate(master.flows(usage), master.capacity, seeds, SEPARATION)
    kept = stabiliser.centre.rows[master.scooters :] > 0
    master.change_cuts(kept, sets)
    stabiliser.change_cuts(kept, sets.shape[0])


class DualStabiliser:
    """Where the prices stand, where they are heading, and how far one round may take them."""

    def __init__(self, shares: np.ndarray) -> None:
        self.shares = shares
        self.centre = self.extrapolated = MasterDuals(shares, 0.0)
        self.value, self.trust = -np.inf, MIN_TRUST

    def propose(self, master: MasterProblem, smoothing: float) -> tuple[MasterDuals, np.ndarray]:
        if not len(master.home):
            return self.centre, np.zeros(0)
        # Not by the prices themselves: where all tours are full, all may drift by any one amount.
        box = (self.shares + self.shares.mean()) / 2 * max(1, self.value / self.shares.sum())
        boxes = np.append(box, master.sets @ box / np.diff(master.sets.indptr))
        return solve_smoothed_dual(
            master, self.extrapolated, self.trust * boxes, smoothing * box.mean(), ASCENT_STEPS
        )

    def update(self, duals: MasterDuals, predicted: float, found: float, thorough: bool) -> None:
        """Trust grows when the tours known so far foretold the prices' worth well."""
        tolerance = TOLERATED_LOSS * abs(predicted)
        well_predicted = predicted - found < 0.6 * max(predicted - self.value, tolerance)
        self.trust = np.clip(self.trust * (1.4 if well_predicted else 0.6), MIN_TRUST, MAX_TRUST)
        # A closer look finds lower values anywhere, so the last value is no measure for it.
        if found > self.value - tolerance or thorough:
            # A whole district's prices may have to rise together, which small steps never finish.
            rows = duals.rows + MOMENTUM * (duals.rows - self.centre.rows)
            rows[len(self.shares) :] = rows[len(self.shares) :].clip(min=0)
            self.extrapolated = MasterDuals(
                rows, duals.tour + MOMENTUM * (duals.tour - self.centre.tour)
            )
            self.centre, self.value = duals, found
        else:
            self.extrapolated = self.centre

    def change_cuts(self, kept: np.ndarray, added: int) -> None:
        rows = np.append(np.ones(len(self.shares), bool), kept)
        self.centre, self.extrapolated = (
            MasterDuals(np.pad(duals.rows[rows], (0, added)), duals.tour)
            for duals in (self.centre, self.extrapolated)
        )

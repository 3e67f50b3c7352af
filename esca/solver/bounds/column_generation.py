"""The bound for short tours: stabilised column generation with rounded capacity cuts.

Each round chooses duals from the restricted master problem, prices tours at them, which gives a
Lagrangian bound, and adds those tours as columns. The best round's bound is returned.
"""

import numpy as np

from ...cancellation import checkpoint
from .capacity_cuts import SeparationParams, separate
from .clusters import Clusters
from .master_problem import MasterDuals, MasterProblem
from .pricing import PricingResult, price_tours
from .pricing_schedule import PricingSchedule
from .relaxation import Relaxation
from .stabilisation import DualStabiliser

COLUMNS_PER_SCOOTER = 20
SEPARATION = SeparationParams(size_classes=(60, 300), max_overlap=2, min_violation=0.1)


def column_generation_bound(
    relaxation: Relaxation, shares: np.ndarray, effort: float, threads: int
) -> float:
    clusters, master = Clusters(relaxation), MasterProblem(relaxation)
    stabiliser, schedule, best = DualStabiliser(shares), PricingSchedule(relaxation, effort), 0.0
    for smoothing, budget, thorough, cuts in schedule.rounds():
        checkpoint("bound")
        duals, usage = stabiliser.propose(master, smoothing)
        known = master.min_by_home(master.reduced_costs(duals), ceiling=duals.tour + shares.mean())
        priced = price_tours(clusters, master.pricing_duals(duals), known, budget, threads)
        best = max(best, _lagrangian_value(master, duals, priced.least))

        predicted = _lagrangian_value(master, duals, known)
        found = _lagrangian_value(master, duals, priced.best_found)
        stabiliser.update(duals, predicted, found, thorough)
        if cuts:
            _renew_cuts(master, stabiliser, usage)
        _renew_tours(master, stabiliser.centre, priced)
        schedule.record(priced)
    return best


def _renew_tours(master: MasterProblem, duals: MasterDuals, priced: PricingResult) -> None:
    """Drop the columns with the worst reduced costs, and add the newly priced ones."""
    # A q-route would weaken the bound at a home whose pricing is now exact.
    stale = master.has_repeated_stop() & ~priced.gave_up[master.home]
    reduced_costs = master.reduced_costs(duals)
    excess = reduced_costs - master.min_by_home(reduced_costs, duals.tour)[master.home]
    ranked = np.argsort(excess, stable=True)
    master.keep_tours(ranked[~stale[ranked]][: COLUMNS_PER_SCOOTER * master.scooters])
    master.add_tours(priced.home, priced.stops)


def _lagrangian_value(master: MasterProblem, duals: MasterDuals, least: np.ndarray) -> float:
    return master.rhs @ duals.rows + master.relaxation.sum_of_cheapest(least)


def _renew_cuts(master: MasterProblem, stabiliser: DualStabiliser, usage: np.ndarray) -> None:
    """Drop the cuts whose dual is 0, and add those that the fractional solution violates."""
    seeds = np.arange(master.scooters)
    sets = separate(master.flows(usage), master.capacity, seeds, SEPARATION)
    kept = stabiliser.centre.rows[master.scooters :] > 0
    master.change_cuts(kept, sets)
    stabiliser.change_cuts(kept, sets.shape[0])

"""The bound for long tours from few depots: prices on walks, with capacity cuts.

A walk is a tour that may repeat stops, though not as a, b, a. A table gives each home's cheapest,
so any prices prove a bound, as they do for tours. Long walks are too many to list, so the prices
are sought on a soft minimum over all walks along the likely legs.
"""

import math

import numpy as np
from scipy import sparse

from ...cancellation import checkpoint
from .capacity_cuts import separate_all_sizes
from .elementary_route import PricingLimits, make_workspace, tabulate_q_routes
from .q_route_dual import LagrangianDual
from .relaxation import Relaxation

ROUNDS, ASCENT_STEPS, MIN_ASCENT_STEPS = 10, 60, 20
FULL_EFFORT_CAPACITY = 100  # the capacities of all distinct homes together
FIRST_SMOOTHING, LAST_SMOOTHING = 0.4, 0.04  # of the mean price
NEW_LEGS = 3  # for each scooter in each round
MIN_FLOW = 0.02


def affordable_steps(relaxation: Relaxation, effort: float) -> int:
    """For each round. It is 0 where they would be too few to be of use."""
    steps = (
        ASCENT_STEPS * math.sqrt(effort) * min(1, FULL_EFFORT_CAPACITY / relaxation.capacity.sum())
    )
    return int(steps) if steps >= MIN_ASCENT_STEPS else 0


def q_route_bound(relaxation: Relaxation, shares: np.ndarray, steps: int) -> float:
    dual, count, best = LagrangianDual(relaxation, shares), len(shares), 0.0
    legs, via_leg = np.zeros((2, 0), int), dual.between.copy()
    for round_number, smoothing in enumerate(
        np.geomspace(FIRST_SMOOTHING, LAST_SMOOTHING, ROUNDS) * shares.mean()
    ):
        checkpoint("bound")
        legs = _with_promising_legs(legs, via_leg)
        driven = dual.ascend(legs, smoothing, steps)
        value, via_leg = _evaluate(dual)
        best = max(best, value)
        legs, driven = legs[:, driven > MIN_FLOW], driven[driven > MIN_FLOW]
        flows = sparse.coo_array((driven, tuple(legs)), shape=(count, count))
        dual.renew_cuts(separate_all_sizes(flows, dual.capacity, round_number))
    return best


def _evaluate(dual: LagrangianDual) -> tuple[float, np.ndarray]:
    """The bound at the present prices, and about what the best walk through each leg is worth."""
    relaxation, count = dual.relaxation, len(dual.between)
    duals, _, cut_duals = dual.split(dual.duals)
    sets, work = dual.sets[cut_duals > 0].toarray(), make_workspace(count + 1, dual.capacity)
    work.cost[1:, 1:] = dual.between + sets.T * cut_duals[cut_duals > 0] @ sets
    work.duals[1:] = duals + (1 - 1 / dual.capacity) * (cut_duals @ dual.sets)
    least, via_leg = [], np.full((count, count), np.inf, np.float32)
    for home, capacity in enumerate(relaxation.capacity):
        work.cost[0] = work.cost[:, 0] = np.append(np.inf, dual.from_home[home])
        tabulate_q_routes(work, PricingLimits(count + 1, relaxation.min_stops[home], capacity))
        least.append((dual.from_home[home] + work.completion[1, 1:]).min())
        # Legs have no direction, so a way home is a way there too.
        ways = work.completion[1 : capacity + 1, 1:].astype(np.float32)
        for made in range(1, capacity // 2 + 1):
            checkpoint()
            np.minimum(via_leg, ways[-made, :, None] + ways[made], out=via_leg)
    value = duals.sum() + dual.split(dual.rhs)[2] @ cut_duals + relaxation.sum_of_cheapest(least)
    return value, np.minimum(via_leg, via_leg.T) + work.cost[1:, 1:]


def _with_promising_legs(legs: np.ndarray, via_leg: np.ndarray) -> np.ndarray:
    via_leg[legs[0], legs[1]] = via_leg[legs[1], legs[0]] = np.inf
    ends = np.argsort(via_leg, stable=True)[:, :NEW_LEGS]
    origins, places = np.nonzero(np.isfinite(np.take_along_axis(via_leg, ends, 1)))
    return np.unique(np.hstack([legs, np.sort([origins, ends[origins, places]], axis=0)]), axis=1)

"""The bound for long tours from few homes: Lagrangian relaxation with q-routes and cuts.

A q-route is a tour that may repeat stops, except in a 2-cycle (a, b, a), so dynamic programming
finds each home's cheapest. Long routes are too many for column generation. Instead the duals
maximise a smoothed bound on a sparse set of legs, and are then evaluated exactly on all legs.
"""

import math

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from ...cancellation import checkpoint
from .capacity_cuts import rounding_surplus, separate_all_sizes, tours_needed
from .elementary_route import PricingLimits, make_workspace, tabulate_q_routes
from .lbfgs import minimise
from .relaxation import Relaxation
from .smoothed_q_routes import LOG_ZERO, backward_pass, forward_pass, make_tables

ROUNDS, ASCENT_STEPS, MIN_ASCENT_STEPS = 10, 60, 20
FULL_EFFORT_CAPACITY = 100  # the capacities of all distinct homes together
FIRST_SMOOTHING, LAST_SMOOTHING = 0.4, 0.04  # of the mean dual
NEW_LEGS = 3  # for each scooter in each round
MIN_FLOW = 0.02  # legs with less are dropped
PROXIMAL_WEIGHT, LBFGS_MEMORY = 0.0005, 20


def affordable_steps(relaxation: Relaxation, effort: float) -> int:
    """Return the L-BFGS-B steps for each round, or 0 if they would be too few to be of use."""
    share = min(1, FULL_EFFORT_CAPACITY / relaxation.capacity.sum())
    steps = ASCENT_STEPS * math.sqrt(effort) * share
    return int(steps) if steps >= MIN_ASCENT_STEPS else 0


def q_route_bound(relaxation: Relaxation, shares: np.ndarray, steps: int) -> float:
    dual, count, best = LagrangianDual(relaxation, shares), len(shares), 0.0
    legs, via_leg = np.zeros((2, 0), int), dual.between.copy()
    smoothings = np.geomspace(FIRST_SMOOTHING, LAST_SMOOTHING, ROUNDS) * shares.mean()
    for round_number, smoothing in enumerate(smoothings):
        checkpoint("bound")
        legs = _with_promising_legs(legs, via_leg)
        driven = dual.ascend(legs, smoothing, steps)
        value, via_leg = dual.evaluate()
        best = max(best, value)
        legs, driven = legs[:, driven > MIN_FLOW], driven[driven > MIN_FLOW]
        flows = sparse.coo_array((driven, tuple(legs)), shape=(count, count))
        dual.renew_cuts(separate_all_sizes(flows, dual.capacity, round_number))
    return best


def _with_promising_legs(legs: np.ndarray, via_leg: np.ndarray) -> np.ndarray:
    """Return `legs` plus, for each scooter, the new legs that lie on the cheapest q-routes."""
    via_leg[legs[0], legs[1]] = via_leg[legs[1], legs[0]] = np.inf
    ends = np.argsort(via_leg, stable=True)[:, :NEW_LEGS]
    origins, indices = np.nonzero(np.isfinite(np.take_along_axis(via_leg, ends, 1)))
    return np.unique(np.hstack([legs, np.sort([origins, ends[origins, indices]], axis=0)]), axis=1)


class LagrangianDual:
    """The dual problem. `duals` holds those of the scooters, then the homes, then the cuts."""

    def __init__(self, relaxation: Relaxation, shares: np.ndarray) -> None:
        self.relaxation, self.capacity = relaxation, int(relaxation.capacity.max())
        self.between, self.from_home = np.split(relaxation.leg_costs(), [len(shares)])
        self.sets = sparse.csr_array((0, len(shares)))
        self.duals = np.append(shares, np.zeros(len(self.from_home)))

    @property
    def rhs(self) -> np.ndarray:
        cuts = rounding_surplus(self.sets, self.capacity)
        return np.concatenate([np.ones(len(self.between)), -self.relaxation.copies, cuts])

    def split(self, duals: np.ndarray) -> list[np.ndarray]:
        return np.split(duals, np.cumsum([len(self.between), len(self.from_home)]))

    def renew_cuts(self, sets: sparse.csr_array) -> None:
        duals, home_duals, cut_duals = self.split(self.duals)
        kept = cut_duals > 0
        self.sets = sparse.vstack([self.sets[kept], sets], "csr")
        self.duals = np.concatenate([duals, home_duals, cut_duals[kept], np.zeros(sets.shape[0])])

    def ascend(self, legs: np.ndarray, smoothing: float, steps: int) -> np.ndarray:
        """Improve the duals on the smoothed bound, and return the flow on each leg."""
        smoothed, rhs, count = _SmoothedFlows(self, legs, smoothing), self.rhs, len(self.between)
        # Preconditioning: the more tours a dual affects, the shorter its steps have to be.
        homes = np.full(len(self.from_home), self.relaxation.tours)
        cuts = tours_needed(np.diff(self.sets.indptr), self.capacity)
        scale = 1 / np.sqrt(np.concatenate([np.ones(count), homes, cuts]))

        def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            value, activity, _ = smoothed.at(self.duals + smoothing * scale * scaled)
            gain = rhs @ (scale * scaled) + value
            pull = PROXIMAL_WEIGHT * scaled
            return pull @ scaled / 2 - gain, pull - scale * (rhs - activity)

        lowest = np.append(np.full(count, -np.inf), (-self.duals / smoothing / scale)[count:])
        self.duals += smoothing * scale * minimise(loss, lowest, steps, LBFGS_MEMORY)
        self.duals[count:] *= self.duals[count:] > 1e-9 * smoothing
        return smoothed.at(self.duals)[2]

    def evaluate(self) -> tuple[float, np.ndarray]:
        """Return the exact bound, and an estimate of the cheapest q-route through each leg."""
        relaxation, count = self.relaxation, len(self.between)
        duals, _, cut_duals = self.split(self.duals)
        sets, work = self.sets[cut_duals > 0].toarray(), make_workspace(count + 1, self.capacity)
        work.cost[1:, 1:] = self.between + sets.T * cut_duals[cut_duals > 0] @ sets
        work.duals[1:] = duals + (1 - 1 / self.capacity) * (cut_duals @ self.sets)
        least, via_leg = [], np.full((count, count), np.inf, np.float32)
        for home, capacity in enumerate(relaxation.capacity):
            work.cost[0] = work.cost[:, 0] = np.append(np.inf, self.from_home[home])
            tabulate_q_routes(work, PricingLimits(count + 1, relaxation.min_stops[home], capacity))
            least.append((self.from_home[home] + work.completion[1, 1:]).min())
            # Legs are undirected, so a completion in reverse is also the start of a route.
            ways = work.completion[1 : capacity + 1, 1:].astype(np.float32)
            for made in range(1, capacity // 2 + 1):
                checkpoint()
                np.minimum(via_leg, ways[-made, :, None] + ways[made], out=via_leg)
        value = duals.sum() + self.split(self.rhs)[2] @ cut_duals
        value += relaxation.sum_of_cheapest(least)
        return value, np.minimum(via_leg, via_leg.T) + work.cost[1:, 1:]


class _SmoothedFlows:
    """The smoothed minimum over all homes' q-routes that use only the given legs."""

    def __init__(self, dual: LagrangianDual, legs: np.ndarray, smoothing: float) -> None:
        self.dual, self.legs, self.smoothing = dual, legs, smoothing
        count = len(dual.between)
        order = np.argsort(np.concatenate([np.arange(count), *legs]), stable=True)
        self.home, self.forth, self.back = np.split(np.argsort(order), [count, count + len(legs.T)])
        starts = np.append(self.home, len(order))
        opposite = np.concatenate([self.home, self.back, self.forth])[order]
        self.tables = [make_tables(starts, opposite, stops) for stops in dual.relaxation.capacity]
        self.membership = sparse.csr_array(dual.sets.T)
        self.crossing = abs(self.membership[legs[0]] - self.membership[legs[1]])

    def at(self, duals: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Return that minimum in units of `smoothing`, each row's activity and each leg's flow."""
        dual, tours = self.dual, self.dual.relaxation.tours
        endings = self._forward(duals)
        total = logsumexp(endings)
        endings = tours * np.exp(endings - total)
        driven = np.zeros(len(self.home) + self.legs.size)
        for tables, ending in zip(self.tables, endings, strict=True):
            backward_pass(tables, ending)
            driven += tables.driven
        flows, homeward = driven[self.forth] + driven[self.back], driven[self.home]
        visits = (homeward + np.bincount(self.legs.ravel(), np.tile(flows, 2), len(homeward))) / 2
        cuts = flows @ self.crossing / 2 + dual.sets @ (homeward / 2 - visits / dual.capacity)
        return -tours * total, np.concatenate([visits, -endings.sum(axis=1), cuts]), flows

    def _forward(self, duals: np.ndarray) -> np.ndarray:
        """Return, homes by scooters, the log of the total weight of the routes that end there."""
        dual, (origins, ends) = self.dual, self.legs
        duals, home_duals, cut_duals = dual.split(duals)
        within = self.membership @ cut_duals
        # Half of a scooter's dual is earned on the way in, and half on the way out.
        half = (duals - within / dual.capacity) / 2
        paid = half[origins] + half[ends] + self.crossing @ cut_duals / 2
        gains = (paid - dual.between[origins, ends]) / self.smoothing
        homeward = (half + (within - home_duals[:, None]) / 2 - dual.from_home) / self.smoothing
        homeward = homeward.clip(min=LOG_ZERO)
        for home, tables in enumerate(self.tables):
            tables.gains[self.forth] = tables.gains[self.back] = gains
            tables.gains[self.home] = homeward[home]
            forward_pass(tables, dual.relaxation.min_stops[home])
        return homeward + [tables.ending for tables in self.tables]

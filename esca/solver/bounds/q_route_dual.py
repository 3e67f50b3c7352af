"""The prices that make a soft minimum over walks highest."""

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from .capacity_cuts import rounding_surplus, tours_needed
from .lbfgs import minimise
from .relaxation import Relaxation
from .smoothed_q_routes import LOG_ZERO, backward_pass, forward_pass, make_tables

PROXIMAL_WEIGHT = 0.0005
LBFGS_MEMORY = 20


class LagrangianDual:
    """Prices are those of the scooters, then fees for the homes, then tolls for the cuts."""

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
        self.sets = sparse.vstack([self.sets[cut_duals > 0], sets], "csr")
        self.duals = np.concatenate(
            [duals, home_duals, cut_duals[cut_duals > 0], np.zeros(sets.shape[0])]
        )

    def ascend(self, legs: np.ndarray, smoothing: float, steps: int) -> np.ndarray:
        """Improve the prices, and return how much each leg is driven at them."""
        smoothed, rhs, count = _SmoothedFlows(self, legs, smoothing), self.rhs, len(self.between)
        # The more tours a price bears on, the shorter its steps have to be.
        homes = np.full(len(self.from_home), self.relaxation.tours)
        cuts = tours_needed(np.diff(self.sets.indptr), self.capacity)
        scale = 1 / np.sqrt(np.concatenate([np.ones(count), homes, cuts]))

        def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            value, activity, _ = smoothed.at(self.duals + smoothing * scale * scaled)
            gain = rhs @ (scale * scaled) + value
            return (
                PROXIMAL_WEIGHT * scaled @ scaled / 2 - gain,
                PROXIMAL_WEIGHT * scaled - scale * (rhs - activity),
            )

        lowest = np.append(np.full(count, -np.inf), (-self.duals / smoothing / scale)[count:])
        self.duals += smoothing * scale * minimise(loss, lowest, steps, LBFGS_MEMORY)
        self.duals[count:] *= self.duals[count:] > 1e-9 * smoothing
        return smoothed.at(self.duals)[2]


class _SmoothedFlows:
    """The walks of all homes along some legs."""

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
        """The soft minimum over the blur, what each price is paid for, and each leg's flow."""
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
        """Homes by scooters: the logarithm of the weight of the walks that end so."""
        dual, (origins, ends) = self.dual, self.legs
        duals, home_duals, cut_duals = dual.split(duals)
        within = self.membership @ cut_duals
        # Half of each price is earned on the way in, and half on the way out.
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

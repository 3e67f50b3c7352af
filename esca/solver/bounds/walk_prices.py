"""The prices that make a soft minimum over walks highest."""

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from .blurred_walks import NEVER, make_walks, trace_back, weigh
from .cuts import beyond_full_loads, tours_needed
from .descent import descend
from .relaxation import Relaxation

SPRING = 0.0005
MEMORY = 20


class Market:
    """Prices are those of the scooters, then fees for the homes, then tolls for the cuts."""

    def __init__(self, relaxation: Relaxation, shares: np.ndarray) -> None:
        self.relaxation, self.capacity = relaxation, int(relaxation.capacity.max())
        self.between, self.from_home = np.split(relaxation.leg_costs(), [len(shares)])
        self.sets = sparse.csr_array((0, len(shares)))
        self.prices = np.append(shares, np.zeros(len(self.from_home)))

    @property
    def wanted(self) -> np.ndarray:
        cuts = beyond_full_loads(self.sets, self.capacity)
        return np.concatenate([np.ones(len(self.between)), -self.relaxation.copies, cuts])

    def split(self, prices: np.ndarray) -> list[np.ndarray]:
        return np.split(prices, np.cumsum([len(self.between), len(self.from_home)]))

    def renew_cuts(self, sets: sparse.csr_array) -> None:
        prices, fees, tolls = self.split(self.prices)
        self.sets = sparse.vstack([self.sets[tolls > 0], sets], "csr")
        self.prices = np.concatenate([prices, fees, tolls[tolls > 0], np.zeros(sets.shape[0])])

    def climb(self, legs: np.ndarray, blur: float, steps: int) -> np.ndarray:
        """Improve the prices, and return how much each leg is driven at them."""
        traffic, wanted, count = _Traffic(self, legs, blur), self.wanted, len(self.between)
        # The more tours a price bears on, the shorter its steps have to be.
        homes = np.full(len(self.from_home), self.relaxation.tours)
        cuts = tours_needed(np.diff(self.sets.indptr), self.capacity)
        scale = 1 / np.sqrt(np.concatenate([np.ones(count), homes, cuts]))

        def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            value, met, _ = traffic.at(self.prices + blur * scale * scaled)
            gain = wanted @ (scale * scaled) + value
            return SPRING * scaled @ scaled / 2 - gain, SPRING * scaled - scale * (wanted - met)

        lowest = np.append(np.full(count, -np.inf), (-self.prices / blur / scale)[count:])
        self.prices += blur * scale * descend(loss, lowest, steps, MEMORY)
        self.prices[count:] *= self.prices[count:] > 1e-9 * blur
        return traffic.at(self.prices)[2]


class _Traffic:
    """The walks of all homes along some legs."""

    def __init__(self, market: Market, legs: np.ndarray, blur: float) -> None:
        self.market, self.legs, self.blur = market, legs, blur
        count = len(market.between)
        order = np.argsort(np.concatenate([np.arange(count), *legs]), stable=True)
        self.home, self.forth, self.back = np.split(np.argsort(order), [count, count + len(legs.T)])
        starts = np.append(self.home, len(order))
        opposite = np.concatenate([self.home, self.back, self.forth])[order]
        self.walks = [make_walks(starts, opposite, stops) for stops in market.relaxation.capacity]
        self.holders = sparse.csr_array(market.sets.T)
        self.crossing = abs(self.holders[legs[0]] - self.holders[legs[1]])

    def at(self, prices: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The soft minimum over the blur, what each price is paid for, and each leg's flow."""
        market, tours = self.market, self.market.relaxation.tours
        endings = self._weigh(prices)
        total = logsumexp(endings)
        endings = tours * np.exp(endings - total)
        driven = np.zeros(len(self.home) + self.legs.size)
        for walks, ending in zip(self.walks, endings, strict=True):
            trace_back(walks, ending)
            driven += walks.driven
        flows, homeward = driven[self.forth] + driven[self.back], driven[self.home]
        visits = (homeward + np.bincount(self.legs.ravel(), np.tile(flows, 2), len(homeward))) / 2
        cuts = flows @ self.crossing / 2 + market.sets @ (homeward / 2 - visits / market.capacity)
        return -tours * total, np.concatenate([visits, -endings.sum(axis=1), cuts]), flows

    def _weigh(self, prices: np.ndarray) -> np.ndarray:
        """Homes by scooters: the logarithm of the weight of the walks that end so."""
        market, (origins, ends) = self.market, self.legs
        prices, fees, tolls = market.split(prices)
        within = self.holders @ tolls
        # Half of each price is earned on the way in, and half on the way out.
        half = (prices - within / market.capacity) / 2
        paid = half[origins] + half[ends] + self.crossing @ tolls / 2
        gains = (paid - market.between[origins, ends]) / self.blur
        homeward = (half + (within - fees[:, None]) / 2 - market.from_home) / self.blur
        homeward = homeward.clip(min=NEVER)
        for home, walks in enumerate(self.walks):
            walks.gains[self.forth] = walks.gains[self.back] = gains
            walks.gains[self.home] = homeward[home]
            weigh(walks, market.relaxation.min_stops[home])
        return homeward + [walks.ending for walks in self.walks]

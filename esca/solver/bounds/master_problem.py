"""The restricted master problem: the set-partitioning LP over the tours and cuts found so far.

Its rows are the scooters, then the cuts. A tour's coefficient in a cut is how often it enters the
set, less its stops there divided by the capacity. That is 0 for most tours, so rows are sparse.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .capacity_cuts import rounding_surplus
from .pricing import Duals
from .relaxation import Relaxation


class MasterDuals(NamedTuple):
    rows: np.ndarray
    tour: float
    """The dual of the number of tours: a home is used if it has a reduced cost below this."""


class MasterProblem:
    """The columns are tours, ordered by home. Their stops are padded with -1."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.scooters = relaxation, len(relaxation.scooters)
        self.capacity = int(relaxation.capacity.max())
        self.home, self.lengths = np.zeros(0, int), np.zeros(0)
        self.stops = np.zeros((0, self.capacity), np.int32)
        self.sets = sparse.csr_array((0, self.scooters))
        self.matrix = sparse.csr_array((0, self.scooters))
        """The transposed constraint matrix, with a row for each tour."""

    @property
    def rhs(self) -> np.ndarray:
        return np.append(np.ones(self.scooters), rounding_surplus(self.sets, self.capacity))

    def reduced_costs(self, duals: MasterDuals) -> np.ndarray:
        return self.lengths - self.matrix @ duals.rows

    def min_by_home(self, reduced_costs: np.ndarray, ceiling: float) -> np.ndarray:
        least = np.full(len(self.relaxation.homes), ceiling)
        np.minimum.at(least, self.home, reduced_costs)
        return least

    def pricing_duals(self, duals: MasterDuals) -> Duals:
        """Convert the rows' duals into terms on scooters and legs, as pricing needs them."""
        of_scooters, cut_duals = np.split(duals.rows, [self.scooters])
        sets, cut_duals = self.sets[cut_duals > 0], cut_duals[cut_duals > 0]
        of_scooters = of_scooters + (1 - 1 / self.capacity) * (cut_duals @ sets)
        return Duals(of_scooters, sets.tocsc(), cut_duals)

    def flows(self, usage: np.ndarray) -> sparse.coo_array:
        """Return the flow on each leg between scooters, given each tour's fractional usage."""
        stops, usage = self.stops[usage > 1e-3], usage[usage > 1e-3]
        tour, index = np.nonzero(stops[:, 1:] >= 0)
        entries = usage[tour], (stops[tour, index], stops[tour, index + 1])
        return sparse.coo_array(entries, shape=(self.scooters, self.scooters))

    def has_repeated_stop(self) -> np.ndarray:
        stops = np.sort(self.stops)
        return ((stops[:, 1:] == stops[:, :-1]) & (stops[:, 1:] >= 0)).any(axis=1)

    def keep_tours(self, tours: np.ndarray) -> None:
        self.home, self.stops = self.home[tours], self.stops[tours]
        self.lengths, self.matrix = self.lengths[tours], self.matrix[tours]

    def add_tours(self, home: np.ndarray, stops: np.ndarray) -> None:
        columns = sparse.hstack([self._visits(stops), self._cut_rows(stops, self.sets)], "csr")
        self.matrix = sparse.vstack([self.matrix, columns], "csr")
        self.home, self.stops = np.append(self.home, home), np.vstack([self.stops, stops])
        self.lengths = np.append(self.lengths, self._lengths(home, stops))
        # Of tours with the same home and the same coefficients, keep only the shortest.
        hashes = self.matrix @ np.random.default_rng(0).random(self.matrix.shape[1])
        order = np.lexsort((self.lengths, hashes, self.home))
        new = np.diff([hashes[order], self.home[order]], prepend=-1).any(axis=0)
        self.keep_tours(order[new])

    def change_cuts(self, kept: np.ndarray, sets: sparse.csr_array) -> None:
        old = self.matrix[:, np.append(np.ones(self.scooters, bool), kept)]
        self.matrix = sparse.hstack([old, self._cut_rows(self.stops, sets)], "csr")
        self.sets = sparse.vstack([self.sets[kept], sets], "csr")

    def _visits(self, stops: np.ndarray) -> sparse.csr_array:
        starts, scooters = np.append(0, (stops >= 0).sum(axis=1).cumsum()), stops[stops >= 0]
        entries = np.ones(len(scooters)), scooters, starts.astype(np.int32)
        visits = sparse.csr_array(entries, shape=(len(stops), self.scooters))
        visits.sum_duplicates()
        return visits

    def _cut_rows(self, stops: np.ndarray, sets: sparse.csr_array) -> sparse.csr_array:
        membership = sparse.csr_array(sets.T)
        between = stops[:, 1:] >= 0
        inside = membership[stops[:, :-1][between]].multiply(membership[stops[:, 1:][between]])
        starts = np.append(0, between.sum(axis=1).cumsum())
        legs = sparse.csr_array(
            (inside.data, inside.indices, inside.indptr[starts]), shape=(len(stops), sets.shape[0])
        )
        rows = (self.capacity - 1) * (self._visits(stops) @ membership) - self.capacity * legs
        return rows / self.capacity

    def _lengths(self, home: np.ndarray, stops: np.ndarray) -> np.ndarray:
        relaxation, homes = self.relaxation, self.relaxation.homes[home, None]
        route = np.hstack([homes, np.where(stops >= 0, relaxation.scooters[stops], homes), homes])
        legs = relaxation.costs.legs(route[:, :-1].ravel(), route[:, 1:].ravel())
        return legs.reshape(len(route), self.capacity + 1).sum(axis=1)

"""The bound for long tours from many homes or at low effort: the two-index formulation's LP.

It has a variable for each undirected leg and is solved by cutting planes (rounded capacity cuts).
Only promising legs are in the LP. Its duals still give a bound on all plans, once the negative
reduced costs of all legs are added.
"""

import math

import highspy
import numpy as np
from scipy import sparse

from ...cancellation import checkpoint
from ..highs import make_program, solve_program
from .capacity_cuts import separate_all_sizes, tours_needed
from .relaxation import Relaxation

ROUNDS = 60
FIRST_LEGS, LEGS_KEPT = 6, 4  # for each node
DROP_LEGS_EVERY = 5
MAX_IDLE_ROUNDS = 3  # a slack cut is dropped after so many rounds with a dual of 0
WORK_PER_SCOOTER = 1_500_000  # simplex steps, each counted as the size of the LP
WORK_PER_PAIR = 20  # charged in each round for each pair of nodes


def two_index_bound(relaxation: Relaxation, effort: float) -> float:
    lp, best = _TwoIndexProgram(relaxation), 0.0
    work_left = math.sqrt(effort) * WORK_PER_SCOOTER * lp.scooters
    for round_number in range(ROUNDS):
        checkpoint("bound")
        work_left -= lp.solve(work_left) + WORK_PER_PAIR * lp.cost.size
        value, reduced = lp.lagrangian_bound()
        best = max(best, value)
        if work_left <= 0:
            break
        sets = separate_all_sizes(lp.flows(), lp.capacity, round_number)
        if (round_number + 1) % DROP_LEGS_EVERY == 0:
            lp.drop_costly_legs(reduced)
        lp.drop_idle_cuts()
        if not lp.add_legs(reduced, 1, below=-1e-6) + lp.add_cuts(sets):
            break
    return best * lp.unit


class _TwoIndexProgram:
    """Nodes are the scooters, then the homes. Rows are their degrees, the homes' total, then cuts.

    The first column is a costly artificial variable that keeps the LP feasible.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.scooters, homes = len(relaxation.scooters), len(relaxation.homes)
        self.capacity = int(relaxation.capacity.max())
        cost = relaxation.leg_costs()
        self.unit = float(cost[np.isfinite(cost)].max()) / 100 or 1.0
        self.cost = cost / self.unit
        # A tour of one stop drives the same leg twice.
        self.max_uses = np.append(np.ones(self.scooters), 1 + (relaxation.min_stops <= 1))
        self.lower = np.concatenate(
            [np.full(self.scooters, 2.0), np.zeros(homes), [2 * relaxation.tours]]
        )
        self.upper = self.lower.copy()
        self.upper[self.scooters : -1] = 2 * relaxation.copies
        self.legs = np.zeros((2, 0), int)
        self.sets, self.idle = np.zeros((0, len(cost)), bool), np.zeros(0, int)
        self.highs = make_program(
            100 * (self.scooters + relaxation.tours),
            sparse.csc_array(self.lower[:, None]),
            (self.lower, self.upper),
            (0, np.inf),
            presolve="off",
            simplex_dual_edge_weight_strategy=1,
        )
        self.add_legs(self.cost.copy(), FIRST_LEGS, below=np.inf)

    def solve(self, work: float) -> int:
        """Run the simplex method for at most about `work`, and return the work done."""
        size = self.highs.getNumNz()
        self.highs.setOptionValue("simplex_iteration_limit", int(min(work / size + 1, 1e9)))
        solve_program(self.highs)
        solution = self.highs.getSolution()
        self.usage, self.duals = np.array(solution.col_value[1:]), np.array(solution.row_dual)
        return size * max(self.highs.getInfo().simplex_iteration_count, 1)

    def lagrangian_bound(self) -> tuple[float, np.ndarray]:
        """Return the bound at the current duals, and every leg's reduced cost."""
        duals, cut_duals = np.split(self.duals, [len(self.lower)])
        sets, cut_duals = self.sets[cut_duals > 0].astype(float), cut_duals[cut_duals > 0]
        value = np.minimum(duals * self.lower, duals * self.upper).sum()
        value += cut_duals @ self._crossings_needed(sets)
        at_node = duals[:-1] + cut_duals @ sets
        at_node[self.scooters :] += duals[-1]
        inside = sets[:, : self.scooters].T * (2 * cut_duals) @ sets
        reduced = self.cost - at_node[:, None] - at_node[: self.scooters] + inside.T
        return value + self.max_uses @ np.tril(np.minimum(reduced, 0)).sum(axis=1), reduced

    def flows(self) -> sparse.coo_array:
        used = (self.usage > 1e-6) & (self.legs[0] < self.scooters)
        entries = self.usage[used], tuple(self.legs[:, used])
        return sparse.coo_array(entries, shape=(self.scooters, self.scooters))

    def add_legs(self, cost: np.ndarray, each: int, below: float) -> int:
        """Add each node's cheapest new legs, and return how many those were."""
        count, (origins, ends) = self.scooters, self.legs
        cost[origins, ends] = cost[ends[origins < count], origins[origins < count]] = np.inf
        nodes, scooters, found = np.arange(len(cost)), np.arange(count), []
        for _ in range(each):
            # A home needs many legs, so each scooter also offers its best to any home.
            for pairs in (
                (nodes, cost.argmin(axis=1)),
                (count + cost[count:].argmin(axis=0), scooters),
            ):
                found.append(np.sort(pairs, axis=0)[::-1][:, cost[pairs] < below])
                cost[pairs] = np.inf
        origins, ends = legs = np.unique(np.hstack(found), axis=1)
        rows = np.arange(len(cost))[:, None]
        columns = sparse.csc_array(
            np.vstack(
                [(rows == origins) | (rows == ends), origins >= count, _crossing(self.sets, legs)]
            ),
            dtype=float,
        )
        limits = np.zeros(len(ends)), self.max_uses[origins]
        entries = columns.nnz, columns.indptr, columns.indices, columns.data
        self.highs.addCols(len(ends), self.cost[origins, ends], *limits, *entries)
        self.legs = np.hstack([self.legs, legs])
        return len(ends)

    def add_cuts(self, sets: sparse.csr_array) -> int:
        members = np.pad(sets.toarray() > 0, ((0, 0), (0, len(self.cost) - self.scooters)))
        needed = self._crossings_needed(members)
        rows = sparse.csr_array(np.column_stack([needed, _crossing(members, self.legs)]))
        unlimited = np.full(len(needed), highspy.kHighsInf)
        self.highs.addRows(
            len(needed), needed, unlimited, rows.nnz, rows.indptr, rows.indices, rows.data
        )
        self.sets, self.idle = np.vstack([self.sets, members]), np.pad(self.idle, (0, len(needed)))
        return len(needed)

    def drop_idle_cuts(self) -> None:
        self.idle = np.where(self.duals[len(self.lower) :] > 0, 0, self.idle + 1)
        slack = _crossing(self.sets, self.legs[:, self.usage > 0]) @ self.usage[self.usage > 0]
        dropped = (self.idle >= MAX_IDLE_ROUNDS) & (
            slack > self._crossings_needed(self.sets) + 1e-4
        )
        self.highs.deleteRows(dropped.sum(), len(self.lower) + np.flatnonzero(dropped))
        self.sets, self.idle = self.sets[~dropped], self.idle[~dropped]

    def drop_costly_legs(self, reduced: np.ndarray) -> None:
        """Drop unused legs of high reduced cost, since each leg slows the simplex method."""
        costs = reduced[*self.legs]
        dropped = (costs > 1e-4) & (self.usage == 0)
        dropped[np.argsort(costs, stable=True)[: LEGS_KEPT * len(self.cost)]] = False
        self.highs.deleteCols(dropped.sum(), 1 + np.flatnonzero(dropped))
        self.legs, self.usage = self.legs[:, ~dropped], self.usage[~dropped]

    def _crossings_needed(self, sets: np.ndarray) -> np.ndarray:
        return 2.0 * tours_needed(sets.sum(axis=1), self.capacity)


def _crossing(sets: np.ndarray, legs: np.ndarray) -> np.ndarray:
    return sets[:, legs[0]] != sets[:, legs[1]]

"""The pricing step of column generation: find each home's tours of lowest reduced cost."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...cancellation import checkpoint, map_on_threads
from ..jit import kernel
from .candidates import CandidateLists, select_candidates
from .clusters import Clusters
from .elementary_route import PricingLimits, PricingWorkspace, make_workspace, min_reduced_cost
from .relaxation import Relaxation

COLUMNS_PER_HOME = 8
STEPS_PER_TRIP = 20


class Duals(NamedTuple):
    """A reduced cost is length - scooters' duals + a cut's dual for each leg inside its set."""

    scooters: np.ndarray
    sets: sparse.csc_array
    cuts: np.ndarray


class PricingResult(NamedTuple):
    """The new columns, in `home` and `stops`. Every other field has one value for each home."""

    least: np.ndarray  # a lower bound on the minimum reduced cost
    eligible: np.ndarray  # the number of candidates needed to make `least` exact
    best_found: np.ndarray  # the minimum over the candidates that were searched
    steps: np.ndarray
    depth: np.ndarray  # the worst rank of any candidate in the home's best tours
    gave_up: np.ndarray  # whether its steps ran out, so that its best tour may repeat stops
    home: np.ndarray
    stops: np.ndarray  # a row for each tour, padded with -1


class PricingBudget(NamedTuple):
    """How much work one round of pricing may do."""

    candidates: np.ndarray  # the most for each home
    search_steps: int  # for each home on average


class _ClusterPricing(NamedTuple):
    """The pricing problems of one cluster. Its nodes are its homes, then all their candidates."""

    cost: np.ndarray
    duals: np.ndarray
    nodes: np.ndarray  # for each home, itself and its candidates
    counts: np.ndarray
    min_stops: np.ndarray
    capacity: np.ndarray
    first_row: np.ndarray  # of each home in `found`
    found: np.ndarray
    values: np.ndarray
    steps: np.ndarray
    gave_up: np.ndarray


def table_steps(candidates: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    return candidates**2 * (capacity + 2) // 2


def price_tours(
    clusters: Clusters, duals: Duals, known: np.ndarray, budget: PricingBudget, threads: int
) -> PricingResult:
    """Price all clusters in parallel. Each home seeks only reduced costs below its `known`."""

    def price(cluster: tuple[np.ndarray, np.ndarray]) -> PricingResult:
        homes, scooters = cluster
        return _price_cluster(clusters.relaxation, homes, scooters, duals, known[homes], budget)

    parts = map_on_threads(price, clusters.in_reach(duals.scooters, known), threads)
    *by_home, home, stops = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(np.concatenate(clusters.homes))
    return PricingResult._make([*(values[order] for values in by_home), home, stops])


def _price_cluster(
    relaxation: Relaxation,
    homes: np.ndarray,
    scooters: np.ndarray,
    duals: Duals,
    known: np.ndarray,
    budget: PricingBudget,
) -> PricingResult:
    """Select each home's candidates among `scooters`, then solve its pricing problem."""
    checkpoint()
    costs, width = relaxation.costs, int(relaxation.capacity.max())
    min_stops, capacity = relaxation.min_stops[homes], relaxation.capacity[homes]
    trips = costs.round_trips(relaxation.homes[homes], relaxation.scooters[scooters])
    trips[~relaxation.allowed(homes, scooters)] = np.inf
    limit, eligible = budget.candidates[homes], np.zeros(len(homes), int)
    ranked, floor = np.full((len(homes), limit.max()), -1), np.full(len(homes), np.inf)
    scratch = np.empty(len(scooters)), np.empty(width, int)
    inputs = trips, duals.scooters[scooters], min_stops, capacity, known, limit
    select_candidates(CandidateLists(*inputs, ranked, eligible, floor, *scratch))

    listed, counts = np.zeros(len(scooters) + 1, bool), 1 + (ranked >= 0).sum(axis=1)
    listed[ranked] = True
    candidates = scooters[listed[:-1]]
    city_nodes = np.append(relaxation.homes[homes], relaxation.scooters[candidates])
    cost, sets = costs.between(city_nodes, city_nodes), duals.sets[:, candidates].tocsr()
    np.fill_diagonal(cost, np.inf)
    _add_cuts(cost, sets.indptr.astype(int), len(homes) + sets.indices.astype(int), duals.cuts)
    rows = 1 + np.minimum(COLUMNS_PER_HOME * relaxation.copies[homes], counts)
    nodes = np.column_stack([np.arange(len(homes)), len(homes) - 1 + listed.cumsum()[ranked]])
    cluster = _ClusterPricing(
        cost,
        np.append(np.zeros(len(homes)), duals.scooters[candidates]),
        nodes.astype(np.uint32),  # unsigned, so that numba skips checks for negative indices
        counts,
        min_stops,
        capacity,
        np.append(0, rows.cumsum()),
        np.zeros((rows.sum(), width), int),
        known.copy(),
        np.zeros(len(homes), int),
        np.zeros(len(homes), bool),
    )
    _price_homes(cluster, make_workspace(counts.max(), width), budget.search_steps * len(homes))

    found, home = cluster.found, np.repeat(np.arange(len(homes)), rows)
    stops = np.where(found > 0, scooters[ranked[home[:, None], found - 1]], -1)
    return PricingResult(
        np.minimum(cluster.values, floor),
        eligible,
        cluster.values,
        cluster.steps + STEPS_PER_TRIP * len(scooters) + table_steps(counts, capacity),
        np.maximum.reduceat(found.max(axis=1), cluster.first_row[:-1]),
        cluster.gave_up,
        homes[home[found[:, 0] > 0]],
        stops[found[:, 0] > 0].astype(np.int32),
    )


@kernel
def _add_cuts(cost: np.ndarray, starts: np.ndarray, nodes: np.ndarray, duals: np.ndarray) -> None:
    for cut in range(len(duals)):
        for origin in range(starts[cut], starts[cut + 1]):
            for end in range(starts[cut], starts[cut + 1]):
                cost[nodes[origin], nodes[end]] += duals[cut]


@kernel
def _price_homes(cluster: _ClusterPricing, work: PricingWorkspace, steps: int) -> None:
    for home in range(len(cluster.counts)):
        nodes, count = cluster.nodes[home], cluster.counts[home]
        for origin in range(count):
            work.duals[origin], legs = cluster.duals[nodes[origin]], cluster.cost[nodes[origin]]
            for end in range(count):
                work.cost[origin, end] = legs[nodes[end]]
        # Few homes need a long search, so one may take half of what the cluster has left.
        granted = steps // min(2, len(cluster.counts) - home)
        cluster.values[home], left = min_reduced_cost(
            work,
            PricingLimits(count, cluster.min_stops[home], cluster.capacity[home]),
            cluster.found[cluster.first_row[home] : cluster.first_row[home + 1]],
            cluster.values[home],
            granted,
        )
        cluster.steps[home], cluster.gave_up[home] = granted - left, left <= 0
        steps -= granted - left

"""What each home offers at given prices: its best tours, and a value that none of them beats."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...cancellation import checkpoint, map_on_threads
from ..jit import kernel
from .cheapest_tour import Limits, TourSearch, least_value, make_tour_search
from .districts import Districts
from .relaxation import Relaxation
from .shortlist import Shortlists, draw_up

TOURS_PER_HOME = 8
STEPS_PER_TRIP = 20


class Charges(NamedTuple):
    """A tour's value is its length, plus a set's toll for each leg within it, less its prices."""

    prices: np.ndarray
    sets: sparse.csc_array
    tolls: np.ndarray


class Offers(NamedTuple):
    """All but the last two have a value for each home."""

    least: np.ndarray
    wanted: np.ndarray  # how many candidates it takes to make that exact
    likely: np.ndarray  # the least among the candidates that were looked at
    steps: np.ndarray
    depth: np.ndarray  # how far down the ranked candidates its best tours reach
    gave_up: np.ndarray  # whether its steps ran out, so that its best tour may repeat stops
    home: np.ndarray
    stops: np.ndarray  # a row for each tour, padded with -1


class Look(NamedTuple):
    """How closely homes look for tours."""

    candidates: np.ndarray  # the most for each home
    search_steps: int  # for each home on average


class _District(NamedTuple):
    """Its nodes are its homes, and then all their candidates."""

    cost: np.ndarray
    prices: np.ndarray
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


def best_tours(
    districts: Districts, charges: Charges, known: np.ndarray, look: Look, threads: int
) -> Offers:
    """A home looks only for values below its `known`."""

    def offers_of(district: tuple[np.ndarray, np.ndarray]) -> Offers:
        homes, scooters = district
        return _district_offers(districts.relaxation, homes, scooters, charges, known[homes], look)

    parts = map_on_threads(offers_of, districts.in_reach(charges.prices, known), threads)
    *by_home, home, stops = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(np.concatenate(districts.homes))
    return Offers._make([*(values[order] for values in by_home), home, stops])


def _district_offers(
    relaxation: Relaxation,
    homes: np.ndarray,
    scooters: np.ndarray,
    charges: Charges,
    known: np.ndarray,
    look: Look,
) -> Offers:
    checkpoint()
    costs, width = relaxation.costs, int(relaxation.capacity.max())
    min_stops, capacity = relaxation.min_stops[homes], relaxation.capacity[homes]
    trips = costs.round_trips(relaxation.homes[homes], relaxation.scooters[scooters])
    trips[~relaxation.allowed(homes, scooters)] = np.inf
    most, wanted = look.candidates[homes], np.zeros(len(homes), int)
    ranked, floor = np.full((len(homes), most.max()), -1), np.full(len(homes), np.inf)
    room = np.empty(len(scooters)), np.empty(width, int)
    prices = charges.prices[scooters]
    draw_up(
        Shortlists(trips, prices, min_stops, capacity, known, most, ranked, wanted, floor, *room)
    )

    listed, counts = np.zeros(len(scooters) + 1, bool), 1 + (ranked >= 0).sum(axis=1)
    listed[ranked] = True
    candidates = scooters[listed[:-1]]
    names = np.append(relaxation.homes[homes], relaxation.scooters[candidates])
    cost, sets = costs.between(names, names), charges.sets[:, candidates].tocsr()
    np.fill_diagonal(cost, np.inf)
    _add_tolls(cost, sets.indptr.astype(int), len(homes) + sets.indices.astype(int), charges.tolls)
    rows = 1 + np.minimum(TOURS_PER_HOME * relaxation.copies[homes], counts)
    nodes = np.column_stack([np.arange(len(homes)), len(homes) - 1 + listed.cumsum()[ranked]])
    district = _District(
        cost,
        np.append(np.zeros(len(homes)), charges.prices[candidates]),
        nodes.astype(np.uint32),  # unsigned, so that numba need not look for negative places
        counts,
        min_stops,
        capacity,
        np.append(0, rows.cumsum()),
        np.zeros((rows.sum(), width), int),
        known.copy(),
        np.zeros(len(homes), int),
        np.zeros(len(homes), bool),
    )
    _search_each(district, make_tour_search(counts.max(), width), look.search_steps * len(homes))

    found, home = district.found, np.repeat(np.arange(len(homes)), rows)
    stops = np.where(found > 0, scooters[ranked[home[:, None], found - 1]], -1)
    return Offers(
        np.minimum(district.values, floor),
        wanted,
        district.values,
        district.steps + STEPS_PER_TRIP * len(scooters) + table_steps(counts, capacity),
        np.maximum.reduceat(found.max(axis=1), district.first_row[:-1]),
        district.gave_up,
        homes[home[found[:, 0] > 0]],
        stops[found[:, 0] > 0].astype(np.int32),
    )


@kernel
def _add_tolls(cost: np.ndarray, starts: np.ndarray, nodes: np.ndarray, tolls: np.ndarray) -> None:
    for cut in range(len(tolls)):
        for origin in range(starts[cut], starts[cut + 1]):
            for end in range(starts[cut], starts[cut + 1]):
                cost[nodes[origin], nodes[end]] += tolls[cut]


@kernel
def _search_each(district: _District, work: TourSearch, steps: int) -> None:
    for home in range(len(district.counts)):
        nodes, count = district.nodes[home], district.counts[home]
        for origin in range(count):
            work.prices[origin], legs = district.prices[nodes[origin]], district.cost[nodes[origin]]
            for end in range(count):
                work.cost[origin, end] = legs[nodes[end]]
        # Few homes need a long search, so one may take half of what the district has left.
        granted = steps // min(2, len(district.counts) - home)
        district.values[home], left = least_value(
            work,
            Limits(count, district.min_stops[home], district.capacity[home]),
            district.found[district.first_row[home] : district.first_row[home + 1]],
            district.values[home],
            granted,
        )
        district.steps[home], district.gave_up[home] = granted - left, left <= 0
        steps -= granted - left

"""What a lower bound is asked: so many tours for these scooters."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..problem import Tours
from .costs import LeastCosts, PointCosts

UNPINNED = -1
MAX_HOMES_PER_SCOOTER, FEW_HOMES = 1, 1000


class BoundConstraints(NamedTuple):
    """Homes are the nodes from 0."""

    min_stops: np.ndarray
    capacity: np.ndarray
    permitted: np.ndarray
    """Homes by groups."""
    group: np.ndarray
    """Each node's column of `permitted`."""
    pinned: Tours


@dataclass(frozen=True)
class Relaxation:
    """Limits on length and time and the order of pinned stops are dropped: it stays a bound."""

    costs: LeastCosts
    scooters: np.ndarray
    tours: int
    homes: np.ndarray
    copies: np.ndarray
    """Equal homes stand once: apart, they would all offer the same tours."""
    min_stops: np.ndarray
    capacity: np.ndarray
    permitted: np.ndarray
    group: np.ndarray
    owner: np.ndarray
    """For each scooter, the node to which it is pinned, or NOBODY."""

    def allowed(self, homes: np.ndarray, scooters: np.ndarray) -> np.ndarray:
        """Both are counted within the relaxation."""
        owner = self.owner[scooters]
        free_or_own = (owner == UNPINNED) | (owner == self.homes[homes, None])
        return self.permitted[homes][:, self.group[scooters]] & free_or_own

    def leg_costs(self) -> np.ndarray:
        """Scooters and then homes, by scooters, in the cheaper direction."""
        costs, scooters, count = self.costs, self.scooters, len(self.scooters)
        nodes = np.append(scooters, self.homes)
        cost = np.minimum(costs.between(nodes, scooters), costs.between(scooters, nodes).T)
        np.fill_diagonal(cost, np.inf)
        cost[count:][~self.allowed(np.arange(len(self.homes)), np.arange(count))] = np.inf
        return cost

    def sum_of_cheapest(self, values: ArrayLike) -> float:
        """The least that all tours together are worth, given the least for each home."""
        return np.sort(np.repeat(values, self.copies))[: self.tours].sum()


def relax(
    costs: LeastCosts, scooters: np.ndarray, tours: int, rules: BoundConstraints
) -> Relaxation:
    # With neighbours next to each other in memory, a large city costs no more for each scooter.
    scooters = scooters[KDTree(costs.points[scooters]).indices]
    owner, owns = np.full(len(rules.group), UNPINNED), np.full(len(rules.capacity), UNPINNED)
    for home, stops in rules.pinned.items():
        owner[list(stops)] = owns[home] = home
    capacity = np.minimum(rules.capacity, len(scooters) - tours + 1)
    # With few adapters to spare, no tour can be small.
    elsewhere = np.sort(capacity)[::-1][: tours - 1].sum()
    min_stops = np.maximum(
        np.where(owns == UNPINNED, rules.min_stops, 1), len(scooters) - elsewhere
    )
    homes = np.flatnonzero(capacity >= min_stops.clip(min=1))
    limits = np.column_stack([min_stops, capacity, owns, np.packbits(rules.permitted, axis=1)])
    _, first, copies = np.unique(
        np.hstack([costs.traits(homes), limits[homes]]),
        axis=0,
        return_index=True,
        return_counts=True,
    )
    homes = homes[first]
    return Relaxation(
        costs,
        scooters,
        tours,
        homes,
        copies,
        min_stops[homes],
        capacity[homes],
        rules.permitted[homes],
        rules.group[scooters],
        owner[scooters],
    )


def with_few_homes(relaxation: Relaxation) -> Relaxation:
    """Where homes abound, let each tour start at one of its own stops, which is never longer."""
    count = len(relaxation.scooters)
    few = len(relaxation.homes) <= max(MAX_HOMES_PER_SCOOTER * count, FEW_HOMES)
    if few or not isinstance(relaxation.costs, PointCosts):
        return relaxation
    return replace(
        relaxation,
        homes=relaxation.scooters,
        copies=np.ones(count, int),
        min_stops=np.full(count, relaxation.min_stops.min()),
        capacity=np.full(count, relaxation.capacity.max()),
        permitted=np.ones((count, 1), bool),
        group=np.zeros(count, int),
        owner=np.full(count, UNPINNED),
    )

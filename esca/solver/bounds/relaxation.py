"""The relaxed vehicle routing problem (VRP) that every lower bound works on."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..model import UNPINNED, Instance, may_collect
from .costs import LeastCosts, PointCosts

MAX_HOMES_PER_SCOOTER, FEW_HOMES = 1, 1000


@dataclass(frozen=True)
class Relaxation:
    """The problem without its limits on length and time, and without the order of pinned stops."""

    costs: LeastCosts
    scooters: np.ndarray
    tours: int
    homes: np.ndarray
    copies: np.ndarray
    """How many identical homes each one stands for. Unmerged, all would yield the same columns."""
    min_stops: np.ndarray
    capacity: np.ndarray
    permitted: np.ndarray
    group: np.ndarray
    owner: np.ndarray
    """For each scooter, the node to which it is pinned, or NOBODY."""

    def allowed(self, homes: np.ndarray, scooters: np.ndarray) -> np.ndarray:
        """Return which homes may collect which scooters. Both are indices into this relaxation."""
        permitted = self.permitted[homes][:, self.group[scooters]]
        return may_collect(self.homes[homes], self.owner[scooters], permitted)

    def leg_costs(self) -> np.ndarray:
        """Return undirected costs. Rows are the scooters, then the homes; columns the scooters."""
        costs, scooters, count = self.costs, self.scooters, len(self.scooters)
        nodes = np.append(scooters, self.homes)
        cost = np.minimum(costs.between(nodes, scooters), costs.between(scooters, nodes).T)
        np.fill_diagonal(cost, np.inf)
        cost[count:][~self.allowed(np.arange(len(self.homes)), np.arange(count))] = np.inf
        return cost

    def sum_of_cheapest(self, values: ArrayLike) -> float:
        """Return the lowest total for all tours, given each home's minimum reduced cost."""
        return np.sort(np.repeat(values, self.copies))[: self.tours].sum()


def relax(instance: Instance, costs: LeastCosts, scooters: np.ndarray, tours: int) -> Relaxation:
    """Build the relaxation, with tightened limits on stops and with identical homes merged."""
    # Spatial order keeps neighbours close in memory, so that time stays linear in large cities.
    scooters = scooters[KDTree(costs.points[scooters]).indices]
    owns = np.full(instance.homes, UNPINNED)
    owns[list(instance.pinned)] = list(instance.pinned)
    capacity = np.minimum(instance.chargers.capacity, len(scooters) - tours + 1)
    # Each tour must take at least the scooters that the other tours have no capacity for.
    elsewhere = np.sort(capacity)[::-1][: tours - 1].sum()
    min_stops = np.maximum(instance.min_stops, len(scooters) - elsewhere)
    homes = np.flatnonzero(capacity >= min_stops.clip(min=1))
    limits = np.column_stack([min_stops, capacity, owns, np.packbits(instance.permitted, axis=1)])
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
        instance.permitted[homes],
        instance.scooters.group[scooters],
        instance.owner[scooters],
    )


def with_few_homes(relaxation: Relaxation) -> Relaxation:
    """If homes are too many, start each tour at one of its own stops, which is never longer."""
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

"""Which scooters and chargers can be in no tour at all, and are left out before the search.

They would mislead the first plan, which counts scooters and adapters but knows no distances.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from ..distances.interface import Distances
from ..geo import arc_m, to_space
from ..solver.model import Instance, RouteTotals, within_limits

CELLS_AT_ONCE = 2_000_000


def nearest_homes(instance: Instance, distances: Distances) -> tuple[np.ndarray, np.ndarray]:
    """For each node, return the metres to the nearest home that may take it, and that home.

    The metres are along a straight line, and infinite where no home may take it.
    """
    points, scooters = to_space(distances.positions), np.arange(instance.homes, instance.nodes)
    metres, nearest = np.full(instance.nodes, np.inf), np.zeros(instance.nodes, int)
    for group, permitted in enumerate(instance.permitted.T):
        members = scooters[instance.scooters.group[scooters] == group]
        if len(homes := np.flatnonzero(permitted)):
            chords_m, found = KDTree(points[homes]).query(points[members])
            metres[members], nearest[members] = arc_m(chords_m), homes[found]
    return metres, nearest


def beyond_limits(instance: Instance, distances: Distances, scooters: np.ndarray) -> np.ndarray:
    """Return the scooters to which even a tour of one stop is too long for every charger."""
    nearest = nearest_homes(instance, distances)[1][scooters]
    trips_m = _least_trips_m(instance, distances, nearest, scooters)
    doubtful = scooters[~within_limits(instance.chargers, nearest, RouteTotals(1, 0, trips_m))]
    homes, beyond = np.arange(instance.homes), [scooters[:0]]
    for block in blocks(instance, doubtful):
        totals = RouteTotals(1, 0, instance.least_round_trips(homes, block))
        fits = within_limits(with_one_adapter(instance).chargers, homes[:, None], totals)
        beyond.append(block[~(fits & instance.allowed(homes, block)).any(axis=0)])
    return np.concatenate(beyond)


def useful_homes(instance: Instance, distances: Distances, scooters: np.ndarray) -> np.ndarray:
    """Return the homes that have promises, or might make a tour near their nearest scooter."""
    homes, points = np.arange(instance.homes), to_space(distances.positions)
    nearest = scooters[KDTree(points[scooters]).query(points[homes])[1]]
    trips_m = _least_trips_m(instance, distances, homes, nearest)
    trips_m[instance.chargers.start != homes] = 0  # another scooter may lie on such a crew's way
    useful = within_limits(instance.chargers, homes, RouteTotals(instance.min_stops, 0, trips_m))
    useful &= ~distances.off_road[homes]
    useful[list(instance.pinned)] = True
    return np.flatnonzero(useful)


def with_one_adapter(instance: Instance) -> Instance:
    """Return an instance in which only length and time can rule out a tour of one stop."""
    return instance.with_chargers(capacity=np.ones(instance.homes, np.int64))


def blocks(instance: Instance, scooters: np.ndarray) -> Iterator[np.ndarray]:
    """Split the scooters so that a table of all homes by one block stays small."""
    size = 1 + CELLS_AT_ONCE // max(instance.homes, 1)
    return (scooters[start : start + size] for start in range(0, len(scooters), size))


def _least_trips_m(
    instance: Instance, distances: Distances, homes: np.ndarray, scooters: np.ndarray
) -> np.ndarray:
    """Return a lower bound on the trip from each home to its own scooter and back."""
    points, ends = distances.least_points(), (instance.chargers.start[homes], homes)
    return np.linalg.norm(points[np.array(ends)] - points[scooters], axis=2).sum(axis=0)

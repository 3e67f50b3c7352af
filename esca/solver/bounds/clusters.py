"""Spatial clusters of homes and cells of scooters, so that pricing skips distant scooters."""

import numpy as np
from scipy.spatial.distance import cdist

from .relaxation import Relaxation

HOMES_PER_CLUSTER, SCOOTERS_PER_CELL = 32, 32


class Clusters:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, points = relaxation, relaxation.costs.points
        self.homes, middles, radii = _bisect(points[relaxation.homes], HOMES_PER_CLUSTER)
        self.cells, centres, widths = _bisect(points[relaxation.scooters], SCOOTERS_PER_CELL)
        self.trips = 2 * (cdist(middles, centres) - radii[:, None] - widths).clip(min=0)
        self.nearest_first = np.argsort(self.trips, stable=True)
        self.trips.sort()

    def in_reach(self, duals: np.ndarray, known: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return each cluster's homes, and the scooters that a tour cheaper than `known` may visit.

        The round trip to a tour's farthest cell must be paid for by the highest dual within that
        range.
        """
        highest, pairs = np.array([duals[cell].max() for cell in self.cells]).clip(min=0), []
        for homes, cells, trips in zip(self.homes, self.nearest_first, self.trips, strict=True):
            paid = self.relaxation.capacity[homes].max() * np.maximum.accumulate(highest[cells])
            last = np.flatnonzero(trips - paid < known[homes].max()).max(initial=0)
            pairs.append((homes, np.concatenate([self.cells[cell] for cell in cells[: last + 1]])))
        return pairs


def _bisect(points: np.ndarray, size: int) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """Split points into compact groups of at most `size`. Return groups, centres and radii."""
    groups, waiting = [], [np.arange(len(points))]
    while waiting:
        if len(group := waiting.pop()) <= size:
            groups.append(group)
        else:
            along = points[group, np.ptp(points[group], axis=0).argmax()]
            waiting += np.array_split(group[np.argsort(along, stable=True)], 2)
    centres = np.array([points[group].mean(axis=0) for group in groups])
    radii = [cdist([c], points[group]).max() for c, group in zip(centres, groups, strict=True)]
    return groups, centres, np.array(radii)

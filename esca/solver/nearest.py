"""Nearest neighbours among the points that pass a test."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree


def nearest_where(
    tree: KDTree, point: np.ndarray, passes: Callable[[np.ndarray], np.ndarray], count: int = 1
) -> np.ndarray:
    """Return the indices of the `count` nearest points that pass, or of as many as there are."""
    reach = 8 * count
    while True:
        found = np.atleast_1d(tree.query(point, min(reach, tree.n))[1])
        found = found[passes(found)]
        if len(found) >= count or reach >= tree.n:
            return found[:count]
        reach *= 4

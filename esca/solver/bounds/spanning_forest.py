"""Two quick, weak bounds: the minimum spanning forest and the radial bound."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from .relaxation import Relaxation

NEIGHBOURS = 16


def forest_bound(relaxation: Relaxation) -> tuple[float, np.ndarray]:
    """Return the better bound, and each scooter's estimated share of the length as a first dual.

    Forest: without their homes, K tours are K paths, and so no shorter than the minimum spanning
    forest of K trees. Radial: each scooter costs at least a round trip divided by the capacity.
    """
    costs, scooters, tours = relaxation.costs, relaxation.scooters, relaxation.tours
    radial = np.full(len(scooters), np.inf)
    for capacity in np.unique(relaxation.capacity):
        homes = relaxation.homes[relaxation.capacity == capacity]
        radial = np.minimum(radial, 2 * costs.nearest(scooters, homes, 1)[0][:, 0] / capacity)
    first_legs = costs.nearest(relaxation.homes, scooters, 1)[0][:, 0]
    distances, neighbours = costs.nearest(scooters, scooters, min(NEIGHBOURS, len(scooters)))
    distances = np.minimum(distances, distances[np.isfinite(distances)].max())
    forest = np.sort(_spanning_edges(distances, neighbours))[: len(scooters) - tours].sum()
    forest += 2 * np.sort(np.repeat(first_legs, relaxation.copies))[:tours].sum()
    return float(max(forest, radial.sum())), radial + distances[:, :3].mean(axis=1) * 0.75


def _spanning_edges(distances: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Return lower bounds on the edge lengths of the minimum spanning tree.

    A scooter's unlisted edges are replaced by one edge to a hub, as long as its last listed edge.
    """
    count, width = distances.shape
    ends = np.column_stack([neighbours, np.full(count, distances[:, -1].argmin())])
    lengths = np.column_stack([distances, distances[:, -1]])
    # SciPy reads a length of 0 as no edge. Ranks from 1 avoid that, and give the same tree.
    levels, ranks = np.unique(lengths.ravel(), return_inverse=True)
    graph = sparse.csr_array(
        (
            ranks + 1.0,
            ends.ravel().astype(np.int32),
            (width + 1) * np.arange(count + 1, dtype=np.int32),
        ),
        shape=(count, count),
    )
    return levels[minimum_spanning_tree(graph).data.astype(int) - 1]

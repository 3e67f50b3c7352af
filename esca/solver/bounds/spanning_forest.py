"""Two quick, weak bounds. They stand where an LP is too dear, and give it its first prices."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from .relaxation import Relaxation

NEIGHBOURS = 16


def forest_bound(relaxation: Relaxation) -> tuple[float, np.ndarray]:
    """The better of the two bounds, and a guess at each scooter's share of the distance.

    Without their homes, K tours are K paths: no shorter than the best forest of K trees. And each
    scooter bears its share of a round trip from some home.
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
    """The lengths in a spanning tree that is, edge for edge, no longer than the shortest.

    One edge to a hub, as long as that to a scooter's last neighbour, stands for all its others.
    """
    count, width = distances.shape
    ends = np.column_stack([neighbours, np.full(count, distances[:, -1].argmin())])
    lengths = np.column_stack([distances, distances[:, -1]])
    # The tree depends only on the order of lengths, and ranks from 1 are never taken for no edge.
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

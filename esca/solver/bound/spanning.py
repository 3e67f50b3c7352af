"""Two quick, weak bounds. They stand where pricing is too dear, and give it its first prices."""

import numpy as np

from .relaxation import Relaxation


def forest_bound(relaxation: Relaxation) -> tuple[float, np.ndarray]:
    """The better of the two bounds, and a guess at each scooter's share of the distance.

    Without their homes, K tours are K paths: no shorter than the best forest of K trees. And each
    scooter bears its share of a round trip from some home.
    """
    costs, scooters, tours = relaxation.costs, relaxation.scooters, relaxation.tours
    radial, first_and_last = np.full(len(scooters), np.inf), []
    for home, node in enumerate(relaxation.homes):
        barred = np.where(relaxation.permitted[home, relaxation.group], 0, np.inf)
        trips = costs.round_trips(node, scooters) + barred
        radial = np.minimum(radial, trips / relaxation.capacity[home])
        out, back = (
            costs.between(node[None], scooters)[0],
            costs.between(scooters, node[None])[:, 0],
        )
        first_and_last.append((out + barred).min() + (back + barred).min())
    edges = _spanning_edges(relaxation)
    forest = np.sort(edges[1:])[: len(scooters) - tours].sum()
    forest += np.sort(np.repeat(first_and_last, relaxation.copies))[:tours].sum()
    return float(max(forest, radial.sum())), radial + np.nan_to_num(edges, posinf=0) / 2


def _spanning_edges(relaxation: Relaxation) -> np.ndarray:
    """For each scooter, the edge by which it joins the minimum spanning tree; 0 for the first."""
    costs, scooters, count = relaxation.costs, relaxation.scooters, len(relaxation.scooters)
    # Prim's algorithm, a row at a time, so that no square matrix is held.
    outside, reach = np.arange(1, count), np.full(count - 1, np.inf)
    edges, joined = np.zeros(count), 0
    while len(outside):
        here, others = scooters[[joined]], scooters[outside]
        legs = np.minimum(costs.between(here, others)[0], costs.between(others, here)[:, 0])
        reach = np.minimum(reach, legs)
        slot = reach.argmin()
        joined = outside[slot]
        edges[joined] = reach[slot]
        outside, reach = np.delete(outside, slot), np.delete(reach, slot)
    return edges

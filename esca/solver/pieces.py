"""A large matrix in pieces of whole tours, which fit in a cache and recombine quickly."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ..grouping import split_evenly
from .problem import Problem, Tour, Tours
from .schedule import Stage, stops_per_tour

USUAL_SCOOTERS, MOST_SCOOTERS = 400, 1000
LEAST_TOURS = 12  # or long tours would have few others to trade with
LEAST_TOURS_TO_SQUEEZE = 40  # it takes the slack of many to save one
ROAMING = 0.25


def piece_size(tours: Tours, stage: Stage) -> int:
    least = LEAST_TOURS_TO_SQUEEZE if stage.minimises_fleet else LEAST_TOURS
    return int(np.clip(least * stops_per_tour(tours), USUAL_SCOOTERS, MOST_SCOOTERS))


def pieces(problem: Problem, tours: Tours, size: int, rng: np.random.Generator) -> list[np.ndarray]:
    """The nodes of each piece, in rising order. Every call cuts along new lines."""
    sizes = np.array([len(stops) for stops in tours.values()], int)
    count = math.ceil(sizes.sum() / size)
    if count < 2 or problem.reloads:
        return [np.arange(problem.nodes)]
    rings = [(home, *stops) for home, stops in tours.items()]
    anchors = [route[1 + place] for route, place in zip(rings, rng.integers(sizes), strict=True)]
    piece_of = np.full(problem.nodes, -1)
    for piece, group in enumerate(split_evenly(_plane(problem, anchors, rng), sizes, count, rng)):
        piece_of[[node for tour in group for node in rings[tour]]] = piece
    # Idle homes and waiting scooters join the nearest tour, but whoever needs them may be far off.
    extras = np.flatnonzero(piece_of < 0)
    nearest = np.array(anchors)[problem.cost[np.ix_(extras, anchors)].argmin(axis=1)]
    roams = rng.random(len(extras)) < ROAMING
    piece_of[extras] = piece_of[np.where(roams, rng.choice(anchors, len(extras)), nearest)]
    return [np.flatnonzero(piece_of == piece) for piece in np.unique(piece_of)]


def _plane(problem: Problem, nodes: list[int], rng: np.random.Generator) -> np.ndarray:
    """Points whose two coordinates say how much nearer a node is to one pole than to another."""
    cost = problem.cost[np.ix_(nodes, nodes)]
    cost = np.minimum(cost, cost.max(where=np.isfinite(cost), initial=0))
    poles = [int(rng.integers(len(nodes)))]
    for _ in range(4):
        poles.append(int(cost[poles].min(axis=0).argmax()))
    points = np.column_stack([cost[poles[1]] - cost[poles[2]], cost[poles[3]] - cost[poles[4]]])
    return points * 10_000 / max(cost.max(), 1e-300)


def renumbered(tours: Iterable[Tour], numbers: Mapping[int, int]) -> list[Tour]:
    """Those that lie wholly among these nodes, with every node renamed."""
    nodes = set(numbers)
    return [
        (numbers[home], tuple(map(numbers.__getitem__, stops)))
        for home, stops in tours
        if home in nodes and nodes.issuperset(stops)
    ]

"""Decomposition: dividing a plan into parts that can be searched independently.

A part holds whole tours, with some of the idle homes and waiting scooters near them (its extras).
"""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..grouping import split_evenly
from .model import Instance, Tours, stops_of
from .nearest import nearest_where
from .schedule import Stage, stops_per_tour

USUAL_SCOOTERS, MAX_SCOOTERS = 400, 1000  # in a part
MIN_TOURS = 12  # or long tours would have few others to trade with
MIN_TOURS_TO_MINIMISE = 40  # it takes the slack of many tours to save one
SMALL_ZONE_SCOOTERS = 40
MIN_EXTRAS = 60  # a part takes this many idle homes and waiting scooters, or one for each stop
ANCHORS = 4
RANDOM_HOMES, RANDOM_SCOOTERS = 0.05, 0.25  # the shares of extras that go to a random part


class NodeSet(NamedTuple):
    homes: np.ndarray
    scooters: np.ndarray


def main_zone(zones: Iterable[str]) -> str:
    """Return the zone that holds most of the stops or, of equals, the one visited first."""
    return Counter(zones).most_common(1)[0][0]


def subproblem_size(tours: Tours, stage: Stage) -> int:
    """Return how many stops a part should have in this stage."""
    least = MIN_TOURS_TO_MINIMISE if stage.method == "minimise_fleet" else MIN_TOURS
    return int(np.clip(least * stops_per_tour(tours), USUAL_SCOOTERS, MAX_SCOOTERS))


class Decomposer:
    def __init__(self, instance: Instance, among: NodeSet) -> None:
        self.instance = instance
        self.homes, self.scooters = homes, scooters = among
        # An idle home follows one of the nearest scooters that it may take.
        tree = KDTree(instance.points[scooters].round(2))
        nearest = tree.query(
            instance.points[homes].round(2), [*range(1, min(ANCHORS, tree.n) + 1)]
        )[1]
        self.anchors = scooters[nearest[:, np.arange(ANCHORS) % nearest.shape[1]]]
        may_take = instance.permitted[homes[:, None], instance.scooters.group[self.anchors]]
        for index in np.flatnonzero(~may_take.all(axis=1)):
            self.anchors[index] = self._anchors(tree, homes[index])

    def _anchors(self, tree: KDTree, home: int) -> np.ndarray:
        instance, scooters = self.instance, self.scooters
        permitted, group = instance.permitted[home], instance.scooters.group
        point = self.instance.points[home].round(2)
        found = nearest_where(tree, point, lambda s: permitted[group[scooters[s]]], ANCHORS)
        return np.resize(scooters[found] if len(found) else scooters[:1], ANCHORS)

    def by_zone(self, tours: Tours, size: int, rng: np.random.Generator) -> list[NodeSet]:
        """Make one part for each zone. Small zones join their nearest, and large ones are split."""
        zones: dict[str, list[int]] = {}
        for home, stops in tours.items():
            zones.setdefault(main_zone(self.instance.scooters.zone[list(stops)]), []).append(home)
        groups = list(zones.values())
        points = [self.instance.points[stops_of({h: tours[h] for h in group})] for group in groups]
        centres, sizes = [group.mean(axis=0) for group in points], list(map(len, points))
        while len(groups) > 1 and min(sizes) < SMALL_ZONE_SCOOTERS:
            small = int(np.argmin(sizes))
            group, centre, count = groups.pop(small), centres.pop(small), sizes.pop(small)
            host = int(np.hypot(*(np.array(centres) - centre).T).round().argmin())
            groups[host], sizes[host] = groups[host] + group, sizes[host] + count
        parts = [
            part
            for group, count in zip(groups, sizes, strict=True)
            for part in self._split(tours, group, math.ceil(count / size), rng)
        ]
        return self._with_extras(tours, parts, rng)

    def at_random(self, tours: Tours, size: int, rng: np.random.Generator) -> list[NodeSet]:
        """Cut equal parts along random lines: one, or an even number to keep two workers busy."""
        if not tours:
            both = self.homes, self.scooters
            return [NodeSet(*(rng.permutation(nodes)[:MIN_EXTRAS] for nodes in both))]
        stops = sum(map(len, tours.values()))
        count = 1 if stops <= size else 2 * math.ceil(stops / size / 2)
        return self._with_extras(tours, self._split(tours, list(tours), count, rng), rng)

    def _split(
        self, tours: Tours, homes: list[int], count: int, rng: np.random.Generator
    ) -> list[list[int]]:
        # A tour is placed by any one of its nodes, so long tours meet all whom they pass.
        nodes = [(*tours[home], home) for home in homes]
        sizes = np.array([len(route) for route in nodes])
        chosen = [
            route[position] for route, position in zip(nodes, rng.integers(sizes), strict=True)
        ]
        groups = split_evenly(self.instance.points[chosen], sizes - 1, count, rng)
        return [[homes[index] for index in group] for group in groups]

    def _with_extras(
        self, tours: Tours, groups: list[list[int]], rng: np.random.Generator
    ) -> list[NodeSet]:
        """Deal out the waiting scooters and idle homes to the groups of tours."""
        instance, part_of = self.instance, np.full(self.instance.nodes, -1)
        stops = [stops_of({home: tours[home] for home in group}) for group in groups]
        for index, group in enumerate(groups):
            part_of[group] = part_of[stops[index]] = index

        waiting = rng.permutation(self.scooters[part_of[self.scooters] < 0])
        waiting = waiting[np.argsort(instance.priority[waiting], stable=True)]
        if len(waiting):
            placed = np.flatnonzero(part_of >= 0)
            nearest = KDTree(instance.points[placed].round(2)).query(
                instance.points[waiting].round(2)
            )[1]
            part_of[waiting] = _scatter(part_of[placed[nearest]], len(groups), RANDOM_SCOOTERS, rng)

        is_idle = part_of[self.homes] < 0
        idle = self.homes[is_idle]
        anchor = self.anchors[is_idle, rng.integers(ANCHORS, size=len(idle))]
        part_of[idle] = _scatter(part_of[anchor], len(groups), RANDOM_HOMES, rng)
        remoteness = np.hypot(*(instance.points[idle] - instance.points[anchor]).T).round() + 1
        idle = idle[np.argsort(remoteness * rng.uniform(1, 3, len(idle)), stable=True)]

        def part(index: int) -> NodeSet:
            most = max(MIN_EXTRAS, len(stops[index]))
            return NodeSet(
                np.concatenate([groups[index], idle[part_of[idle] == index][:most]]),
                np.concatenate([stops[index], waiting[part_of[waiting] == index][:most]]),
            )

        return [part(index) for index in range(len(groups))]


def _scatter(parts: np.ndarray, count: int, chance: float, rng: np.random.Generator) -> np.ndarray:
    """Send a few to any part: whoever needs them may be far away, as with a single depot."""
    is_random = rng.random(len(parts)) < chance
    return np.where(is_random, rng.integers(count, size=len(parts)), parts)

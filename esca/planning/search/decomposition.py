"""Cut a city's plan into shares that can be searched apart: whole tours, and what lies near."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...grouping import split_evenly
from ...solver import Tours
from ..city import City, stops_of
from .nearest import nearest_where

SMALL_ZONE_SCOOTERS = 40
LEAST_EXTRAS = 60  # a share takes this many idle homes and waiting scooters, or one for each stop
ANCHORS = 4
ROAMING_SHARE = 0.05


class NodeSet(NamedTuple):
    homes: np.ndarray
    scooters: np.ndarray


def main_zone(zones: Iterable[str]) -> str:
    """The zone that holds most of the stops; of equals, the one visited first."""
    return Counter(zones).most_common(1)[0][0]


class Decomposer:
    def __init__(self, city: City, homes: np.ndarray, scooters: np.ndarray) -> None:
        self.city, self.homes, self.scooters = city, homes, scooters
        # An idle home follows one of the nearest scooters that it may take.
        tree = KDTree(city.plane[scooters].round(2))
        nearest = tree.query(city.plane[homes].round(2), [*range(1, min(ANCHORS, tree.n) + 1)])[1]
        self.anchors = scooters[nearest[:, np.arange(ANCHORS) % nearest.shape[1]]]
        for index in np.flatnonzero(
            ~city.permitted[homes[:, None], city.group[self.anchors]].all(axis=1)
        ):
            self.anchors[index] = self._anchors(tree, homes[index])

    def _anchors(self, tree: KDTree, home: int) -> np.ndarray:
        permitted, group, scooters = self.city.permitted[home], self.city.group, self.scooters
        point = self.city.plane[home].round(2)
        found = nearest_where(tree, point, lambda s: permitted[group[scooters[s]]], ANCHORS)
        return np.resize(scooters[found] if len(found) else scooters[:1], ANCHORS)

    def by_zone(self, tours: Tours, size: int, rng: np.random.Generator) -> list[NodeSet]:
        """One share for each zone. Small zones join their nearest, and large ones are split."""
        zones: dict[str, list[int]] = {}
        for home, stops in tours.items():
            zones.setdefault(main_zone(self.city.zone[list(stops)]), []).append(home)
        groups = list(zones.values())
        points = [self.city.plane[stops_of({h: tours[h] for h in group})] for group in groups]
        centres, sizes = [group.mean(axis=0) for group in points], list(map(len, points))
        while len(groups) > 1 and min(sizes) < SMALL_ZONE_SCOOTERS:
            small = int(np.argmin(sizes))
            group, centre, count = groups.pop(small), centres.pop(small), sizes.pop(small)
            host = int(np.hypot(*(np.array(centres) - centre).T).round().argmin())
            groups[host], sizes[host] = groups[host] + group, sizes[host] + count
        pieces = [
            piece
            for group, count in zip(groups, sizes, strict=True)
            for piece in self._split(tours, group, math.ceil(count / size), rng)
        ]
        return self._with_extras(tours, pieces, rng)

    def afresh(self, tours: Tours, size: int, rng: np.random.Generator) -> list[NodeSet]:
        """Equal shares along new lines: one, or an even number, which keeps two workers busy."""
        stops = sum(map(len, tours.values()))
        count = 1 if stops <= size else 2 * math.ceil(stops / size / 2)
        return self._with_extras(tours, self._split(tours, list(tours), count, rng), rng)

    def _split(
        self, tours: Tours, homes: list[int], count: int, rng: np.random.Generator
    ) -> list[list[int]]:
        # A tour is placed by any one of its nodes, so long tours meet all whom they pass.
        nodes = [(*tours[home], home) for home in homes]
        sizes = np.array([len(ring) for ring in nodes])
        chosen = [ring[place] for ring, place in zip(nodes, rng.integers(sizes), strict=True)]
        groups = split_evenly(self.city.plane[chosen], sizes - 1, count, rng)
        return [[homes[index] for index in group] for group in groups]

    def _with_extras(
        self, tours: Tours, groups: list[list[int]], rng: np.random.Generator
    ) -> list[NodeSet]:
        """Deal out the waiting scooters and idle homes to the groups of tours."""
        city, share_of = self.city, np.full(len(self.city.positions), -1)
        stops = [stops_of({home: tours[home] for home in group}) for group in groups]
        for index, group in enumerate(groups):
            share_of[group] = share_of[stops[index]] = index

        waiting = rng.permutation(self.scooters[share_of[self.scooters] < 0])
        waiting = waiting[np.argsort(city.urgency[waiting], stable=True)]
        if len(waiting):
            placed = np.flatnonzero(share_of >= 0)
            nearest = KDTree(city.plane[placed].round(2)).query(city.plane[waiting].round(2))[1]
            share_of[waiting] = _roam(share_of[placed[nearest]], len(groups), 0.25, rng)

        is_idle = share_of[self.homes] < 0
        idle = self.homes[is_idle]
        anchor = self.anchors[is_idle, rng.integers(ANCHORS, size=len(idle))]
        share_of[idle] = _roam(share_of[anchor], len(groups), ROAMING_SHARE, rng)
        remoteness = np.hypot(*(city.plane[idle] - city.plane[anchor]).T).round() + 1
        idle = idle[np.argsort(remoteness * rng.uniform(1, 3, len(idle)), stable=True)]

        def share(index: int) -> NodeSet:
            most = max(LEAST_EXTRAS, len(stops[index]))
            return NodeSet(
                np.concatenate([groups[index], idle[share_of[idle] == index][:most]]),
                np.concatenate([stops[index], waiting[share_of[waiting] == index][:most]]),
            )

        return [share(index) for index in range(len(groups))]


def _roam(shares: np.ndarray, count: int, chance: float, rng: np.random.Generator) -> np.ndarray:
    """Send a few to any share: whoever needs them may be far away, as from a single depot."""
    roams = rng.random(len(shares)) < chance
    return np.where(roams, rng.integers(count, size=len(shares)), shares)

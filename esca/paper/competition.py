"""Simulate competing chargers: each drives to the nearest free scooter, and may find it gone.

Where the study is silent, we assume that all set out at once at the same speed, loading takes no
time, a charger learns of a loss on arrival, and everyone who set out drives home.
"""

import heapq
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np


class CompetitionResult(NamedTuple):
    collected: int
    chargers: int
    distance_m: float
    wasted_trips: int = 0
    """Arrivals at a scooter that was already taken."""
    clashes: int = 0
    """Scooters that more than one charger drove to."""


def compete(
    metres_from: Callable[[int], np.ndarray], capacity: Sequence[int], allowed: np.ndarray
) -> CompetitionResult:
    """Run the discrete-event simulation. Nodes are homes, then scooters.

    `allowed[home, scooter]` says whether that charger may take that scooter.
    """
    homes, scooters = allowed.shape
    free, room, visits = np.ones(scooters, bool), list(capacity), Counter[int]()
    # At equal speeds, the metres driven are also the time.
    arrivals, driven = [(0.0, home, home) for home in range(homes)], []
    while arrivals:
        so_far, charger, node = heapq.heappop(arrivals)
        if node >= homes:
            visits[node] += 1
            room[charger] -= int(free[node - homes])
            free[node - homes] = False
        metres, wanted = metres_from(node), np.flatnonzero(free & allowed[charger])
        if room[charger] > 0 and len(wanted):
            target = homes + int(wanted[metres[homes + wanted].argmin()])
            heapq.heappush(arrivals, (so_far + float(metres[target]), charger, target))
        elif node >= homes:
            driven.append(so_far + float(metres[charger]))
    clashes = sum(count > 1 for count in visits.values())
    return CompetitionResult(
        len(visits), len(driven), sum(driven), visits.total() - len(visits), clashes
    )

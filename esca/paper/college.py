"""College admission (ACA), as Gale-Shapley deferred acceptance. The study gives no details."""

from itertools import permutations

import numpy as np

from ..solver import Tours
from .cases import CAPACITY, Case


def admit(case: Case) -> Tours:
    """Scooters apply to the nearest homes in turn, and each home keeps its nearest six.

    Any number of chargers may set out, and each drives its stops in the shortest order.
    """
    round_trip_m = case.metres + case.metres.T
    applicants = list(range(case.homes, len(round_trip_m)))
    choices = {
        s: iter(np.argsort(round_trip_m[s, : case.homes], stable=True).tolist()) for s in applicants
    }
    held: dict[int, list[int]] = {}
    while applicants:
        scooter = applicants.pop()
        home = next(choices[scooter])
        held[home] = sorted([*held.get(home, []), scooter], key=round_trip_m[home].__getitem__)
        if len(held[home]) > CAPACITY:
            applicants.append(held[home].pop())
    return {home: _shortest_order(case, home, stops) for home, stops in held.items()}


def _shortest_order(case: Case, home: int, stops: list[int]) -> tuple[int, ...]:
    routes = np.array([(home, *order, home) for order in permutations(stops)])
    return tuple(
        routes[case.metres[routes[:, :-1], routes[:, 1:]].sum(axis=1).argmin(), 1:-1].tolist()
    )

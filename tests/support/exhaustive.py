"""Tiny random problems with every constraint, and their true optimum. No solver code is used."""

import math
from itertools import pairwise, permutations

import numpy as np

from esca.solver import Problem


def tiny_problem(seed, most_scooters=7):
    rng = np.random.default_rng(seed)
    homes, scooters = int(rng.integers(1, 4)), int(rng.integers(1, most_scooters + 1))
    points = rng.uniform(0, 1000, (homes + scooters, 2))
    cost = np.linalg.norm(points[:, None] - points, axis=2)

    def sometimes(value, otherwise, chance=0.35):
        return value if rng.random() < chance else otherwise

    cost *= sometimes(rng.uniform(1, 2, cost.shape), 1)
    cost[rng.random(cost.shape) < sometimes(0.12, 0, 0.2)] = np.inf
    rules = {
        "capacity": rng.integers(1, 5, homes),
        "min_stops": int(rng.choice([1, 2, 2, 3])),
        "max_length": sometimes(rng.uniform(1200, 3000, homes), np.inf),
        "allowed": sometimes(rng.random((homes, scooters)) < 0.7, True),
        "urgency": sometimes(rng.integers(0, 4, scooters), 0, 0.7),
        "charger_cost": sometimes(float(rng.choice([0, 300, 3000])), None),
    }
    shifts = {
        "duration": cost + 50,
        "max_duration": rng.uniform(2000, 4000, homes),
        "stop_duration": 150,
    }
    rules |= sometimes(shifts, {})
    pinned = {0: tuple((homes + rng.permutation(scooters)[: rng.integers(1, 3)]).tolist())}
    try:
        return Problem(cost, homes, pinned=sometimes(pinned, None), **rules)
    except ValueError:
        return Problem(cost, homes, **rules)


def around(matrix, home, stops):
    return sum(matrix[a, b] for a, b in pairwise((home, *stops, home)))


def is_allowed(problem, home, stops):
    pins = problem.pinned.get(home, ())
    length = around(problem.cost, home, stops)
    return (
        problem.min_stops[home] <= len(stops) <= problem.capacity[home]
        and length < math.inf
        and length <= problem.max_length[home]
        and all(problem.allowed[home, stop] for stop in stops)
        and tuple(stop for stop in stops if stop in pins) == pins
        and (
            problem.duration is None
            or around(problem.duration, home, stops) + len(stops) * problem.stop_duration[home]
            <= problem.max_duration[home]
        )
    )


def is_valid(problem, tours):
    stops = [stop for tour in tours.values() for stop in tour]
    return (
        len(stops) == len(set(stops))
        and set(problem.pinned) <= set(tours)
        and all(is_allowed(problem, home, tour) for home, tour in tours.items())
    )


def shortest_plans(problem):
    """For each set of scooters and number of chargers that is possible, the least length."""
    plans = {(frozenset(), 0): 0.0}
    for home in range(problem.homes):
        tours = {}
        for size in range(1, problem.capacity[home] + 1):
            for stops in permutations(range(problem.homes, problem.nodes), size):
                if is_allowed(problem, home, stops):
                    length = around(problem.cost, home, stops)
                    tours[frozenset(stops)] = min(length, tours.get(frozenset(stops), math.inf))
        extended = {} if home in problem.pinned else dict(plans)
        for (taken, chargers), so_far in plans.items():
            for stops, length in tours.items():
                if not taken & stops:
                    key = taken | stops, chargers + 1
                    extended[key] = min(so_far + length, extended.get(key, math.inf))
        plans = extended
    return plans


def best_score(problem):
    def score(taken, chargers, length):
        lost = problem.prize.sum() - problem.prize[list(taken)].sum()
        if problem.charger_cost is None:
            return lost, chargers, length
        return lost, 0, length + problem.charger_cost * chargers

    return min(score(*key, length) for key, length in shortest_plans(problem).items())

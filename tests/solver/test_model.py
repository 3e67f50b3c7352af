"""Speeds, required scooters and values, against enumeration that shares no code with the model."""

from fractions import Fraction
from itertools import pairwise, permutations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from esca.solver.costs import DenseCosts
from esca.solver.model import Instance, Scooters, make_chargers
from esca.solver.solve import Runner, solve_instance


def tiny_instance(seed):
    """Up to three chargers, of whom some have a pace of their own, and too little time for all."""
    rng = np.random.default_rng(seed)
    homes = int(rng.integers(1, 4))
    nodes = homes + int(rng.integers(3, 8))
    points = rng.uniform(0, 1000, (nodes, 2))
    length = cdist(points, points)
    chargers = make_chargers(
        homes,
        capacity=rng.integers(2, 5, homes),
        min_stops=rng.choice([1, 2]),
        pace=rng.choice([0, 0.5, 1, 2], homes),
        max_duration=rng.uniform(1200, 3000, homes),
        stop_duration=rng.choice([50, 200], homes),
    )
    scooters = Scooters(
        required=rng.random(nodes) < rng.choice([0, 0.25, 0.5]),
        value=rng.choice([0, 0.1, 0.2, 0.3, 1, 7], nodes) * (rng.random() < 0.6),
        rank=rng.integers(0, 3, nodes),
        group=rng.integers(0, 2, nodes),
        zone=np.full(nodes, ""),
    )
    costs = DenseCosts(length, length * rng.uniform(0.8, 1.2, length.shape))
    return Instance(chargers, scooters, rng.random((homes, 2)) < 0.85, costs, points)


def length_if_allowed(instance, home, stops):
    chargers, legs = instance.chargers, list(pairwise((home, *stops, home)))
    length = sum(instance.costs.length[leg] for leg in legs)
    travel = length * chargers.pace[home] or sum(instance.costs.driving[leg] for leg in legs)
    is_allowed = (
        chargers.min_stops[home] <= len(stops) <= chargers.capacity[home]
        and travel + len(stops) * chargers.stop_duration[home] <= chargers.max_duration[home]
        and all(instance.permitted[home, instance.scooters.group[stop]] for stop in stops)
    )
    return length if is_allowed else None


def ranking(instance, taken, chargers, length):
    scooters, taken = instance.scooters, list(taken)
    levels = sorted(set(scooters.rank[instance.homes :]))
    value = sum(Fraction(str(value)) for value in scooters.value[taken])
    rank = sum(levels.index(rank) for rank in scooters.rank[taken])
    return -scooters.required[taken].sum(), -value, -len(taken), rank, chargers, round(length, 6)


def best_ranking(instance):
    plans = {(frozenset(), 0): 0.0}
    for home in range(instance.homes):
        tours = {}
        for size in range(1, instance.chargers.capacity[home] + 1):
            for stops in permutations(range(instance.homes, instance.nodes), size):
                if (length := length_if_allowed(instance, home, stops)) is not None:
                    tours[frozenset(stops)] = min(length, tours.get(frozenset(stops), np.inf))
        for (taken, chargers), so_far in list(plans.items()):
            for stops, length in tours.items():
                if not taken & stops:
                    key = taken | stops, chargers + 1
                    plans[key] = min(so_far + length, plans.get(key, np.inf))
    return min(ranking(instance, *key, length) for key, length in plans.items())


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_speeds_required_scooters_and_values_reach_the_exhaustive_optimum(first):
    for seed in range(first, first + 50):
        instance = tiny_instance(seed)
        tours = solve_instance(instance, effort=0.05, seed=0, runner=Runner())
        lengths = [length_if_allowed(instance, *tour) for tour in tours.items()]
        taken = [stop for stops in tours.values() for stop in stops]
        assert None not in lengths, seed
        assert len(taken) == len(set(taken)), seed
        assert ranking(instance, taken, len(tours), sum(lengths)) == best_ranking(instance), seed


def test_a_subset_keeps_every_rule_of_its_nodes():
    answers = set()
    for instance in map(tiny_instance, range(10)):
        homes, scooters = [instance.homes - 1], range(instance.homes + 1, instance.nodes)
        part, nodes = instance.subset(homes, scooters)
        for stops in permutations(range(1, part.nodes), 2):
            in_whole = instance.is_feasible(nodes[0], [nodes[stop] for stop in stops])
            answers.add((part.is_feasible(0, stops), in_whole))
    assert answers == {(True, True), (False, False)}

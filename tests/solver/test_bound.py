import numpy as np
import pytest
from scipy.spatial.distance import cdist

from esca.solver import Problem, lower_bound, solve
from tests.support.exhaustive import around, shortest_plans, tiny_problem


def bound_and_length(problem, effort=0.05):
    tours = solve(problem, effort=effort)
    stops = [stop for tour in tours.values() for stop in tour]
    length = sum(around(problem.cost, *tour) for tour in tours.items())
    return lower_bound(problem, stops, len(tours)), length, (frozenset(stops), len(tours))


def on_square(scooters, homes, **rules):
    points = np.random.default_rng(5).uniform(0, 5000, (homes + scooters, 2))
    return Problem(cdist(points, points), homes, **rules)


@pytest.mark.parametrize("first", range(1000, 1300, 50))
@pytest.mark.slow
def test_the_exhaustive_optimum_lies_between_bound_and_plan(first):
    for seed in range(first, first + 50):
        problem = tiny_problem(seed)
        least, length, collected = bound_and_length(problem, effort=0.01)
        assert least <= shortest_plans(problem)[collected] <= length + 1e-6, seed


@pytest.mark.parametrize(
    "limit", ["home_tours.SEARCH_STEPS", "generation.MOST_CANDIDATES", "generation.SMOOTHED_ROUNDS"]
)
def test_it_stays_true_wherever_its_effort_runs_out(limit, monkeypatch):
    monkeypatch.setattr(f"esca.solver.bound.{limit}", 3)
    for seed in range(2000, 2030):
        problem = tiny_problem(seed)
        least, _, collected = bound_and_length(problem, effort=0.01)
        assert least <= shortest_plans(problem)[collected], seed


def test_it_is_tight_on_short_tours():
    least, length, _ = bound_and_length(on_square(60, 14))
    assert 0.95 * length < least <= length


@pytest.mark.slow
def test_it_is_true_and_of_use_for_vans():
    least, length, _ = bound_and_length(on_square(100, 3, capacity=50))
    assert 0.7 * length < least <= length


def test_it_converges_when_all_homes_are_one_depot():
    points = np.vstack([np.zeros((12, 2)), np.random.default_rng(1).uniform(-2000, 2000, (60, 2))])
    least, length, _ = bound_and_length(Problem(cdist(points, points), 12))
    assert 0.95 * length < least <= length

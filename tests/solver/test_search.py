import numpy as np
import pytest
from scipy.spatial.distance import cdist

from esca.solver import Problem, solve
from esca.solver.fleet_minimisation import minimise_fleet
from esca.solver.schedule import COLD, schedule
from esca.solver.search import Search
from tests.support.exhaustive import best_score, is_valid, tiny_problem


def line(*places):
    return abs(np.subtract.outer(places, places)).astype(float)


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_tiny_problems_with_every_constraint_reach_the_exhaustive_optimum(first):
    for seed in range(first, first + 50):
        problem = tiny_problem(seed)
        tours = solve(problem, effort=0.1)
        assert is_valid(problem, tours), seed
        assert problem.score(tours) == pytest.approx(best_score(problem)), seed


def test_a_one_way_ring_is_driven_the_cheap_way_round():
    cost = np.full((5, 5), 100.0)
    cost[[0, 3, 1, 4, 2], [3, 1, 4, 2, 0]] = 1
    assert solve(Problem(cost, 1), effort=0.05) == {0: (3, 1, 4, 2)}


def test_fewest_chargers_come_first_unless_a_charger_has_a_price():
    cost = line(0, 1000, 1, 2, 1001, 1002)
    assert len(solve(Problem(cost, 2), effort=0.05)) == 1
    assert len(solve(Problem(cost, 2, charger_cost=10), effort=0.05)) == 2


def test_the_most_urgent_are_collected_however_far_they_are():
    tours = solve(
        Problem(line(0, 1, 2, 500, 900), 1, capacity=2, urgency=[9, 8, 1, 2]), effort=0.05
    )
    assert set(tours[0]) == {3, 4}


def test_pinned_stops_keep_even_a_poor_order():
    tours = solve(Problem(line(0, 1, 2, 3, 4, 5), 1, pinned={0: (3, 1, 4, 2)}), effort=0.05)
    assert [stop for stop in tours[0] if stop != 5] == [3, 1, 4, 2]
    assert 5 in tours[0]


def test_a_van_finds_the_circle():
    angles = np.append(0, np.random.default_rng(0).permutation(np.arange(1, 51))) * 2 * np.pi / 51
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    problem = Problem(cdist(points, points), 1, capacity=50)
    assert problem.score(solve(problem, effort=0.05)).cost == pytest.approx(
        102 * np.sin(np.pi / 51)
    )


def test_the_unit_of_cost_does_not_matter():
    points = np.random.default_rng(0).uniform(0, 1, (40, 2))
    cost = cdist(points, points)
    assert solve(Problem(cost, 8), effort=0.02) == solve(Problem(cost * 1024, 8), effort=0.02)


@pytest.mark.parametrize(("homes", "nodes"), [(0, 0), (0, 3), (3, 3)])
def test_no_homes_or_no_scooters_give_no_tours(homes, nodes):
    assert solve(Problem(np.ones((nodes, nodes)), homes)) == {}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cost": np.ones((2, 3))}, "square"),
        ({"cost": -np.ones((3, 3))}, "negative"),
        ({"homes": 4}, "3 rows"),
        ({"capacity": [1, 2]}, "capacity"),
        ({"pinned": {0: (0,)}}, "pinned"),
        ({"pinned": {7: (1,)}}, "pinned"),
        ({"pinned": {0: (1, 2)}, "capacity": 1}, "limits"),
    ],
)
def test_a_malformed_problem_names_its_fault(arguments, message):
    with pytest.raises(ValueError, match=message):
        Problem(**{"cost": np.ones((3, 3)), "homes": 1} | arguments)


def test_on_a_shift_two_near_scooters_outrank_a_far_one_that_is_more_urgent():
    cost = line(0, -100, *range(1, 9))
    urgency = [0, *[1] * 8]
    limits = {"duration": cost, "stop_duration": 20, "max_duration": 225, "min_stops": 1}
    tours = solve(Problem(cost, 1, capacity=9, urgency=urgency, **limits), effort=0.05)
    assert sorted(tours[0]) == [*range(2, 10)]


def test_a_matrix_that_is_decomposed_keeps_every_rule_and_promise():
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1000, (150 + 900, 2))
    rules = {"allowed": rng.random((150, 900)) < 0.9, "urgency": rng.integers(0, 9, 900)}
    pinned = {home: (150 + 2 * home, 151 + 2 * home) for home in range(0, 150, 10)}
    problem = Problem(cdist(points, points), 150, capacity=5, pinned=pinned, **rules)
    tours = solve(problem, effort=0.01)
    assert is_valid(problem, tours)
    assert sum(map(len, tours.values())) == 750
    assert problem.score(tours) < problem.score(Search(problem._instance, 0).repair({}))


def test_fleet_minimisation_does_without_a_charger_where_tours_are_at_their_limit():
    cost = line(0, 0, 0, 10, 11, -10, -11, 1, -1)
    limits = {"duration": cost, "stop_duration": 10, "max_duration": 52, "min_stops": 1}
    problem = Problem(cost, 3, **limits)
    spread = {0: (3, 8), 1: (5, 6), 2: (4, 7)}
    assert is_valid(problem, spread)
    fewer = minimise_fleet(Search(problem._instance, 0), spread, temperature=0.2, moves=100_000)
    assert is_valid(problem, fewer)
    assert (len(fewer), sum(map(len, fewer.values()))) == (2, 6)


@pytest.mark.parametrize("effort", [0.001, 0.02, 0.3, 1, 20])
@pytest.mark.parametrize("stops", [2, 6, 9, 12, 150])
def test_every_schedule_spends_its_moves_and_ends_cold_after_fleet_minimisation(effort, stops):
    stages = schedule(effort, stops)
    assert sum(
        stage.share for stage in stages if stage.method != "minimise_fleet"
    ) == pytest.approx(1)
    assert stages[0].method == "cool"
    assert (stages[-1].cold, stages[-1].ignores_rank) == (pytest.approx(COLD), False)

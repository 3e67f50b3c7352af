from functools import cache
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

from esca.cancellation import Cancelled
from esca.solver import Problem, lower_bound, solve
from esca.solver.bounds import lbfgs, method_choice
from esca.solver.bounds.capacity_cuts import SeparationParams, separate
from esca.solver.bounds.costs import PointCosts
from tests.support.exhaustive import around, shortest_plans, tiny_problem

Q_ROUTES = {"method_choice.MAX_SHORT_TOUR": 0, "q_routes.ROUNDS": 4}
TWO_INDEX = {"method_choice.MAX_SHORT_TOUR": 0, "q_routes.MIN_ASCENT_STEPS": np.inf}
# Six rounds of column generation include every kind: quick, thorough and with cuts.
METHODS = {
    "columns": {"pricing_schedule.MAX_ROUNDS": 6},
    "q-routes": Q_ROUTES,
    "two-index": TWO_INDEX,
}


@pytest.fixture
def tune(monkeypatch):
    def change(constants):
        for name, value in constants.items():
            monkeypatch.setattr(f"esca.solver.bounds.{name}", value)

    return change


def bound_and_length(problem):
    tours = solve(problem, effort=0.05)
    stops = [stop for tour in tours.values() for stop in tour]
    length = sum(around(problem.cost, *tour) for tour in tours.items())
    return lower_bound(problem, stops, len(tours)), length


def square(nodes, seed=5):
    return np.random.default_rng(seed).uniform(0, 5000, (nodes, 2))


def on_points(points, homes, **rules):
    return Problem(cdist(points, points), homes, **rules)


def point_bound(points, problem, stops, chargers, effort=1):
    return method_choice.bound_of(
        problem._instance, PointCosts(points), np.sort(stops), chargers, effort
    )


@cache
def tiny_optima(seed):
    """A problem, and the optimum for each of its two fullest choices of scooters and chargers."""
    optima = shortest_plans(problem := tiny_problem(seed))
    fullest = sorted(optima, key=lambda key: (-len(key[0]), key[1]))[:2]
    return problem, {key: optima[key] for key in fullest if key[0]}


@cache
def optimum_on_points(seed):
    problem = on_points(points := square(11, seed), 4, capacity=3)
    return points, problem, shortest_plans(problem)[frozenset(range(4, 11)), 3]


def shares_of_optima(seeds):
    return np.array(
        [
            lower_bound(problem, list(stops), chargers) / optimum
            for problem, optima in map(tiny_optima, seeds)
            for (stops, chargers), optimum in optima.items()
        ]
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 200), marks=pytest.mark.slow)])
def test_it_is_below_the_exhaustive_optimum_and_mostly_near_it(method, seeds, tune):
    tune(METHODS[method])
    shares = shares_of_optima(seeds)
    assert shares.max() <= 1
    assert np.median(shares) > 0.9


@pytest.mark.parametrize(
    "constants",
    [
        {"pricing_schedule.MAX_CANDIDATES": 1, "pricing_schedule.MAX_ROUNDS": 6},
        {
            "pricing_schedule.MIN_SEARCH_STEPS": 3,
            "pricing_schedule.QUICK_SHARE": 0,
            "pricing_schedule.MAX_ROUNDS": 6,
        },
        {"pricing_schedule.MIN_STEPS": 1, "pricing_schedule.STEPS_PER_SCOOTER": 1},
        Q_ROUTES | {"q_routes.NEW_LEGS": 1, "q_routes.ROUNDS": 1},
        TWO_INDEX | {"two_index_lp.WORK_PER_SCOOTER": 1},
        TWO_INDEX | {"two_index_lp.FIRST_LEGS": 1, "two_index_lp.ROUNDS": 1},
    ],
)
def test_it_stays_true_wherever_its_effort_runs_out(constants, tune):
    tune(constants)
    assert shares_of_optima(range(2000, 2015)).max() <= 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("most_homes", [1000, 0])
def test_it_is_true_on_points_in_clusters_even_without_homes(method, most_homes, tune):
    tune(METHODS[method] | {"clusters.HOMES_PER_CLUSTER": 2, "clusters.SCOOTERS_PER_CELL": 2})
    tune({"relaxation.FEW_HOMES": most_homes, "relaxation.MAX_HOMES_PER_SCOOTER": 0})
    for seed in range(6):
        points, problem, optimum = optimum_on_points(seed)
        assert 0 < point_bound(points, problem, range(4, 11), 3) <= optimum, seed


def test_it_is_tight_on_short_tours():
    least, length = bound_and_length(on_points(square(74), 14))
    assert 0.96 * length < least <= length


@pytest.mark.parametrize("constants", [{}, TWO_INDEX])
def test_it_is_tight_for_vans(constants, tune):
    tune(constants)
    least, length = bound_and_length(on_points(square(63), 3, capacity=25))
    assert 0.92 * length < least <= length


def test_it_converges_when_all_homes_are_one_depot():
    points = np.vstack([np.full((12, 2), 2500), square(60)])
    least, length = bound_and_length(on_points(points, 12))
    assert 0.95 * length < least <= length


def test_it_converges_when_even_a_remote_home_is_needed():
    # The first round finds no tour for that home, so nothing yet limits the price of a tour.
    points = np.vstack([[30_000, 0], square(23)])
    least, length = bound_and_length(on_points(points, 4, capacity=5))
    assert 0.95 * length < least <= length


def test_cuts_count_both_tours_to_a_remote_cluster(tune):
    # Without cuts, the seven remote scooters pay for only 7/6 of a trip.
    points = square(28) / 10
    points[-7:] += 20_000
    problem = on_points(points, 4)
    least, length = bound_and_length(problem)
    assert 0.97 * length < least <= length
    tune({"pricing_schedule.CUTS_FROM": 1})
    assert lower_bound(problem, range(4, 28), 4) < 0.8 * length


def test_a_subtour_that_no_tour_enters_is_cut():
    subtour = sparse.coo_array((np.ones(4), ([0, 1, 2, 3], [1, 2, 0, 4])), shape=(5, 5))
    sets = separate(
        subtour, 6, np.arange(5), SeparationParams((5,), max_overlap=2, min_violation=0.1)
    )
    assert sets.toarray().tolist() == [[1, 1, 1, 0, 0]]


@pytest.mark.parametrize("free", [0, 1])
def test_promised_tours_need_no_rounds_and_count_in_their_order(free, monkeypatch):
    monkeypatch.delattr(method_choice, "column_generation_bound")
    pinned = {home: tuple(range(30 + 5 * home, 35 + 5 * home)) for home in range(24)}
    problem = on_points(square(151), 30, capacity=np.resize([5, 6], 30), pinned=pinned)
    promised = sum(around(problem.cost, *tour) for tour in pinned.items())
    assert lower_bound(problem, range(30, 150 + free), 24) == pytest.approx(promised)


def test_it_repeats_and_more_effort_proves_more():
    problem = on_points(points := square(74), 14)
    low, again, high = (point_bound(points, problem, range(14, 74), 10, e) for e in (1e-6, 1e-6, 1))
    assert low == again < high


def test_the_search_for_duals_can_be_cancelled_at_any_step(monkeypatch):
    monkeypatch.setattr(lbfgs, "checkpoint", Mock(side_effect=[None, None, Cancelled]))
    loss = Mock(side_effect=lambda x: (optimize.rosen(x), optimize.rosen_der(x)))
    with pytest.raises(Cancelled):
        lbfgs.minimise(loss, np.zeros(5), steps=50)
    assert loss.call_count == 2

import numpy as np
import pytest

from esca.paper import annealer, black_hole, college
from esca.paper.cases import Case, on_square, read_cities
from esca.paper.competition import CompetitionResult, compete
from esca.paper.milp import solve_milp
from esca.paper.published import CITIES, SCENARIOS
from esca.solver import Problem
from tests.support.exhaustive import best_score, is_valid


@pytest.mark.parametrize("seed", range(12))
def test_the_milp_agrees_with_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    metres, homes = on_square(2 + seed % 6 + seed // 11, 2 + seed % 2, rng)
    case = Case(metres * (rng.uniform(1, 2, metres.shape) if seed % 3 else 1), homes)
    problem, tours = Problem(case.metres, homes), solve_milp(case)
    assert is_valid(problem, tours)
    assert problem.score(tours) == pytest.approx(best_score(problem))


def test_the_published_annealer_lands_near_its_published_mean():
    rng = np.random.default_rng(0)
    cases = [on_square(120, 30, rng) for _ in range(5)]
    mean_km = np.mean([case.length(annealer.anneal(case, rng)) for case in cases]) / 1000
    assert mean_km == pytest.approx(SCENARIOS[30].annealer, rel=0.15)


def test_the_black_hole_improves_on_chance_and_collects_everyone():
    rng = np.random.default_rng(0)
    case = on_square(32, 8, rng)
    tours = black_hole.optimise(case, rng)
    assert Problem(case.metres, 8).score(tours)[:2] == (0, 6)
    assert case.length(tours) < 0.8 * case.length(annealer.anneal(case, rng, rounds=0))


def test_college_admission_leaves_no_pair_that_would_rather_have_each_other():
    case = on_square(60, 11, np.random.default_rng(0))
    tours = college.admit(case)
    assert sum(map(len, tours.values())) == 60
    for home, stops in tours.items():
        for scooter in stops:
            for nearer in np.flatnonzero(case.metres[scooter, :11] < case.metres[scooter, home]):
                assert len(tours[nearer]) == 6
                assert case.metres[nearer, tours[nearer]].max() < case.metres[nearer, scooter]


def test_the_loser_of_a_race_has_driven_for_nothing():
    places = np.array([0, 100, 10, 20])  # two homes, two scooters
    outcome = compete(lambda node: abs(places - places[node]), [6, 6], np.ones((2, 2), bool))
    assert outcome == CompetitionResult(
        collected=2, chargers=2, distance_m=40 + 160, wasted_trips=1, clashes=1
    )


def test_all_nine_cities_are_found(data):
    assert list(read_cities(data / "benchmarks/rebalancing")) == list(CITIES)

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from esca.solver import Problem
from esca.solver.annealing import Move, anneal
from esca.solver.jit import kernel
from esca.solver.operators.linear_assignment import make_workspace, solve_assignment
from esca.solver.search import Search
from esca.solver.state import make_state, tours_of
from tests.support.exhaustive import around, is_valid


def asymmetric_search(scooters):
    rng = np.random.default_rng(3)
    cost = rng.uniform(100, 1000, (12 + scooters, 12 + scooters))
    capacity, allowed = rng.integers(3, 10, 12), rng.random((12, scooters)) < 0.97
    problem = Problem(
        cost, 12, capacity=capacity, allowed=allowed, charger_cost=0, pinned={0: (13, 12)}
    )
    return problem, Search(problem._instance, seed=0)


@pytest.mark.parametrize("move", Move, ids=lambda move: move.name)
def test_each_move_predicts_the_change_that_it_makes(move):
    problem, search = asymmetric_search(100 if move == Move.REPLACE_STOP else 45)
    tours, accepted = search.repair({}), 0
    mix = np.eye(len(Move))[move]
    for seed in range(300):
        state = make_state(search.compiled, tours, seed * 7919 + 2**40)
        predicted = anneal(search.compiled, state, search.workspace, mix, np.array([300.0]))
        before, tours = tours, tours_of(state)
        lengths = [
            sum(around(problem.cost, *tour) for tour in plan.items()) for plan in (before, tours)
        ]
        assert predicted == pytest.approx(lengths[1] - lengths[0], abs=1e-6)
        assert is_valid(problem, tours)
        accepted += tours != before
    assert accepted, "the move never happened, so nothing was checked"


def test_the_assignment_costs_what_scipys_does():
    @kernel
    def solve(table, rows, columns):
        return solve_assignment(table, rows, columns)

    rng, table = np.random.default_rng(0), make_workspace(12)
    for _ in range(200):
        rows, columns = sorted(rng.integers(1, 13, 2))
        table.cost[:] = np.where(rng.random((12, 12)) < 0.3, np.inf, rng.integers(-9, 9, (12, 12)))
        np.fill_diagonal(table.cost, 0)
        cost = table.cost[:rows, :columns]
        assert solve(table, rows, columns) == cost[linear_sum_assignment(cost)].sum()

"""Choose the best plan that can be put together from the tours of several searches."""

from collections.abc import Iterable

import numpy as np

from .problem import Problem, Tours
from .programs import best_values, incidence, program

MOST_COLUMNS = 1000
MOST_NODES = 30


def recombine(problem: Problem, best: Tours, others: Iterable[Tours]) -> Tours:
    """Set partitioning over the tours of all plans, for the scooters that `best` collects."""
    collected = {stop for stops in best.values() for stop in stops}
    shortest: dict[tuple[int, frozenset[int]], tuple[float, int, tuple[int, ...]]] = {}
    for home, stops in dict.fromkeys(tour for plan in (best, *others) for tour in plan.items()):
        if collected.issuperset(stops):
            key, column = (home, frozenset(stops)), (problem.length(home, stops), home, stops)
            shortest[key] = min(column, shortest.get(key, column))
    columns = list(shortest.values())
    if len(columns) == len(best):
        return {home: stops for _, home, stops in columns}

    # One row for each home, each scooter and, last, the number of chargers.
    matrix = incidence([(h, *stops, problem.nodes) for _, h, stops in columns], problem.nodes + 1)
    lower = np.zeros(problem.nodes + 1)
    lower[list(collected)] = 1
    upper = np.append(np.ones(problem.nodes), problem.homes)
    if problem.charger_cost is None:
        lower[-1] = upper[-1] = len(best)
    cost = np.array([length for length, _, _ in columns]) + (problem.charger_cost or 0)
    cost /= max(cost.mean(), 1e-300) / 1000

    # Only tours whose reduced cost is below the gap can be in a better plan.
    relaxed = program(cost, matrix, (lower, upper), (0, np.inf))
    if (fractions := best_values(relaxed)) is None:
        return best
    reduced = np.array(relaxed.getSolution().col_dual)
    reduced[: len(best)] = -np.inf
    gap = cost[: len(best)].sum() - cost @ fractions
    if gap < 1e-6:
        return best
    keep = np.argsort(reduced, kind="stable")[: len(best) + MOST_COLUMNS]
    keep = keep[reduced[keep] < gap]

    highs = program(
        cost[keep],
        matrix[:, keep],
        (lower, upper),
        (0, 1),
        whole=True,
        mip_max_nodes=MOST_NODES,
        mip_rel_gap=1e-4,
        mip_pscost_minreliable=0,
        mip_allow_restart=False,
        mip_heuristic_run_feasibility_jump=False,
        mip_heuristic_run_root_reduced_cost=False,
        mip_heuristic_run_rins=False,
        mip_heuristic_run_rens=False,
        mip_detect_symmetry=False,
    )
    chosen = best_values(highs, start=keep < len(best))
    if chosen is None:
        return best
    combined = {columns[column][1]: columns[column][2] for column in keep[chosen > 0.5]}
    return min(best, combined, key=problem.score)

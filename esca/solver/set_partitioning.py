"""Choose the best plan that can be put together from the tours of several searches."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .highs import incidence, make_program, solve_program
from .problem import Problem, Tour, Tours

COLUMNS_PER_TOUR, SPARES_PER_TOUR = 7, 4
MOST_FRACTIONS_PER_TOUR = 4  # more come of scooters on one spot, where the MIP is slow and vain
LEAN_SEARCH: dict[str, Any] = {
    "mip_max_nodes": 30,
    "mip_rel_gap": 1e-4,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_detect_symmetry": False,
}


def recombine(
    problem: Problem, best: Tours, finished: list[Tour], others: Iterable[Tour]
) -> tuple[Tours, list[Tour]]:
    """Set partitioning over all these tours, for the scooters that `best` collects.

    Of the `others`, only the most promising take part.
    Also returns the tours that came closest to being chosen.
    """
    collected = {stop for stops in best.values() for stop in stops}
    shortest: dict[tuple[int, frozenset[int]], tuple[float, Tour]] = {}
    for home, stops in dict.fromkeys([*best.items(), *finished, *others]):
        if collected.issuperset(stops):
            key, column = (home, frozenset(stops)), (problem.length(home, stops), (home, stops))
            shortest[key] = min(column, shortest.get(key, column))
    tours = [tour for _, tour in shortest.values()]
    best = dict(tours[: len(best)])
    if len(tours) == len(best):
        return best, []

    # One row for each home, each scooter and, last, the number of chargers.
    matrix = incidence([(home, *stops, problem.nodes) for home, stops in tours], problem.nodes + 1)
    lower = np.zeros(problem.nodes + 1)
    lower[list(collected)] = 1
    upper = np.append(np.ones(problem.nodes), problem.homes)
    if problem.charger_cost is None:
        lower[-1] = upper[-1] = len(best)
    cost = np.array([length for length, _ in shortest.values()]) + (problem.charger_cost or 0)
    cost /= max(cost.mean(), 1e-300) / 1000

    relaxed = make_program(cost, matrix, (lower, upper), (0, np.inf))
    if (fractions := solve_program(relaxed)) is None:
        return best, []
    reduced = np.array(relaxed.getSolution().col_dual)
    reduced[: len(best)] = -np.inf
    favoured = {*finished}
    reduced[[tour in favoured for tour in tours]] /= 8
    ranked = np.argsort(reduced, kind="stable")
    spares = [tours[column] for column in ranked[: SPARES_PER_TOUR * len(best)]]

    # Only tours whose reduced cost is below the gap can be in a better plan.
    gap = cost[: len(best)].sum() - cost @ fractions
    keep = ranked[reduced[ranked] < gap][: COLUMNS_PER_TOUR * len(best)]
    if gap > 1e-6 and (fractions > 1e-6).sum() <= MOST_FRACTIONS_PER_TOUR * len(best):
        highs = make_program(
            cost[keep], matrix[:, keep], (lower, upper), (0, 1), True, **LEAN_SEARCH
        )
        if (chosen := solve_program(highs, start=keep < len(best))) is not None:
            combined = dict(tours[column] for column in keep[chosen > 0.5])
            best = min(best, combined, key=problem.score)
    return best, spares

"""Set partitioning: the best plan that can be put together from tours that a search has visited."""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from .highs import incidence, make_program, solve_program
from .model import Instance, Tour, Tours

COLUMNS_PER_TOUR, POOLED_PER_TOUR = 7, 4
ROUNDS_POOLED = 3  # a tour that one decomposition divides may be whole in the next
# More fractions in the LP mean scooters on one spot, where the MIP is slow and gains nothing.
MAX_FRACTIONS_PER_TOUR = 4
MIP_OPTIONS: dict[str, Any] = {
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


class RoutePool:
    """Tours that came close to being chosen in recent rounds, and may complete a better plan."""

    def __init__(self) -> None:
        self.rounds: deque[dict[int, list[Tour]]] = deque(maxlen=ROUNDS_POOLED)

    def add_round(self, tours: Iterable[Tour]) -> None:
        by_home = defaultdict(list)
        for tour in tours:
            by_home[tour[0]].append(tour)
        self.rounds.append(by_home)

    def of(self, homes: list[int]) -> list[Tour]:
        tours = (tour for by_home in self.rounds for h in homes for tour in by_home.get(h, ()))
        return list(dict.fromkeys(tours))


def recombine(
    instance: Instance, best: Tours, favoured: list[Tour], others: Iterable[Tour]
) -> tuple[Tours, list[Tour]]:
    """Solve a set partitioning MIP over these tours, for the scooters that `best` collects.

    Only the tours with the lowest reduced costs take part, and those of the `favoured` count for
    less. Returns the plan, and the tours that came closest to being chosen.
    """
    collected = {stop for stops in best.values() for stop in stops}
    shortest: dict[tuple[int, frozenset[int]], tuple[float, Tour]] = {}
    for home, stops in dict.fromkeys([*best.items(), *favoured, *others]):
        if collected.issuperset(stops):
            key, column = (home, frozenset(stops)), (instance.length(home, stops), (home, stops))
            shortest[key] = min(column, shortest.get(key, column))
    tours = [tour for _, tour in shortest.values()]
    best = dict(tours[: len(best)])
    if len(tours) == len(best):
        return best, []

    # One row for each home, each scooter and, last, the number of chargers.
    matrix = incidence(
        [(home, *stops, instance.nodes) for home, stops in tours], instance.nodes + 1
    )
    lower = np.zeros(instance.nodes + 1)
    lower[list(collected)] = 1
    upper = np.append(np.ones(instance.nodes), instance.homes)
    if instance.charger_cost is None:
        lower[-1] = upper[-1] = len(best)
    cost = np.array([length for length, _ in shortest.values()]) + (instance.charger_cost or 0)
    cost /= max(cost.mean(), 1e-300) / 1000

    relaxed = make_program(cost, matrix, (lower, upper), (0, np.inf))
    if (fractions := solve_program(relaxed)) is None:
        return best, []
    reduced = np.array(relaxed.getSolution().col_dual)
    reduced[: len(best)] = -np.inf
    is_favoured = set(favoured)
    reduced[[tour in is_favoured for tour in tours]] /= 8
    ranked = np.argsort(reduced, kind="stable")
    pooled = [tours[column] for column in ranked[: POOLED_PER_TOUR * len(best)]]

    # Only tours whose reduced cost is below the gap can be in a better plan.
    gap = cost[: len(best)].sum() - cost @ fractions
    keep = ranked[reduced[ranked] < gap][: COLUMNS_PER_TOUR * len(best)]
    if gap > 1e-6 and (fractions > 1e-6).sum() <= MAX_FRACTIONS_PER_TOUR * len(best):
        highs = make_program(
            cost[keep], matrix[:, keep], (lower, upper), (0, 1), True, **MIP_OPTIONS
        )
        if (chosen := solve_program(highs, start=keep < len(best))) is not None:
            combined = dict(tours[column] for column in keep[chosen > 0.5])
            best = min(best, combined, key=instance.score)
    return best, pooled

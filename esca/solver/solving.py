"""A whole search: every stage of the schedule, on every piece that has not come to rest."""

import numpy as np

from .memory import RoutePool, StallCounter
from .pieces import USUAL_SCOOTERS, piece_size, pieces, renumbered
from .problem import Problem, Tour, Tours, could_spare
from .schedule import MOVES_PER_SCOOTER, Stage, schedule, stops_per_tour
from .search import Search

MOST_EXTRA_EFFORT = 2.4


def solve(problem: Problem, *, effort: float = 1, seed: int = 0) -> Tours:
    """The best plan found in `effort` times the default number of moves."""
    whole, spares, standstill = Search(problem, seed), RoutePool(), StallCounter()
    tours = whole.repair({})
    # What is gained in one piece must travel to the others, so each scooter needs more moves.
    extra = np.clip(problem.scooters / USUAL_SCOOTERS, 1, MOST_EXTRA_EFFORT)
    for stage in schedule(effort, stops_per_tour(tours), has_crews=bool(problem.reloads)):
        if stage.minimises_fleet and not could_spare(
            tours, problem.capacity, problem.pinned, problem.charger_cost
        ):
            continue
        moves, found = stage.share * effort * extra * MOVES_PER_SCOOTER, []
        for nodes in pieces(problem, tours, piece_size(tours, stage), whole.rng):
            homes = nodes[nodes < problem.homes].tolist()
            own = {home: tours.pop(home) for home in homes if home in tours}
            if not standstill.has_settled(stage, own, len(nodes) - len(homes)):
                own, close = _improved(whole, nodes, own, spares.from_homes(homes), stage, moves)
                found += close
            tours |= own
        spares.add_round(found)
        standstill.note(stage, tours)
    return whole.repair(tours)


def load_kernels() -> None:
    """Compile the search, or read it from the cache."""
    solve(Problem(1 - np.eye(6), homes=2), effort=0.001)


def _improved(
    whole: Search, nodes: np.ndarray, tours: Tours, spares: list[Tour], stage: Stage, moves: float
) -> tuple[Tours, list[Tour]]:
    """One piece's tours after this stage, and its spares."""
    is_all = len(nodes) == whole.problem.nodes
    search = whole if is_all else Search(whole.problem.among(nodes), whole.next_seed())
    outer = dict(enumerate(nodes.tolist()))
    inner = {node: local for local, node in outer.items()}
    search.spares = renumbered(spares, inner)
    tours = search.run(dict(renumbered(tours.items(), inner)), stage, moves)
    return dict(renumbered(tours.items(), outer)), renumbered(search.spares, outer)

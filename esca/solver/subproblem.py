"""A part of a city as a self-contained job, which any thread or machine can solve, even twice."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .decomposition import NodeSet, main_zone
from .fleet_minimisation import minimise_fleet
from .model import Instance, Tour, Tours, local_numbers, renumbered
from .schedule import Stage
from .search import Search

MIN_SCOOTERS = 64  # that moves are granted for: so few moves cost less than the preparation


@dataclass(frozen=True)
class Subproblem:
    instance: Instance
    nodes: list[int]
    """The number that each of its nodes has in the whole city."""
    tours: Tours
    pool: list[Tour]
    stage: Stage
    moves_per_scooter: float
    seed: int

    @property
    def name(self) -> str:
        """Its main zone, and the number of its other zones."""
        zones = self.instance.scooters.zone[self.instance.homes :].tolist()
        others = len(set(zones)) - 1
        return main_zone(zones) + (f" +{others}" if others else "")


class SubproblemResult(NamedTuple):
    """In the node numbers of the whole city."""

    tours: Tours
    pool: list[Tour]


def make_subproblem(
    instance: Instance,
    part: NodeSet,
    tours: Tours,
    pool: Iterable[Tour],
    stage: Stage,
    moves_per_scooter: float,
    seed: int,
) -> Subproblem:
    subset, nodes = instance.subset(*part)
    numbers = local_numbers(nodes)
    own = dict(renumbered(tours.items(), numbers))
    return Subproblem(subset, nodes, own, renumbered(pool, numbers), stage, moves_per_scooter, seed)


def solve_subproblem(subproblem: Subproblem) -> SubproblemResult:
    """Build the subproblem's matrices, and carry out its stage of the search."""
    stage, search = subproblem.stage, Search(subproblem.instance, subproblem.seed, subproblem.pool)
    moves = subproblem.moves_per_scooter * max(len(search.instance.free), MIN_SCOOTERS)
    tours = search.repair(subproblem.tours)
    improver = search.ignoring_rank(tours) if stage.ignores_rank else search
    if stage.method == "minimise_fleet":
        tours = minimise_fleet(improver, tours, stage.hot, moves)
    elif stage.method == "reheat":
        tours = improver.reheat(tours, stage.hot, stage.cold, moves)
    else:
        tours = improver.cool(tours, stage.hot, stage.cold, moves)
    numbers = dict(enumerate(subproblem.nodes))
    found = dict(renumbered(search.fill(tours).items(), numbers))
    return SubproblemResult(found, renumbered(search.pool, numbers))

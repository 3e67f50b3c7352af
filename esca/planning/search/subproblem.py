"""One share of a city as a self-contained job, which any thread or machine can do, or do twice."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...distances.interface import CostTable, Distances
from ...solver import Problem, Tours
from ...solver.pieces import renumbered
from ...solver.problem import Tour
from ...solver.schedule import Stage
from ...solver.search import Search
from ..city import City, local_numbers
from ..routes import matrices
from .decomposition import NodeSet, main_zone


@dataclass(frozen=True)
class Subproblem:
    name: str
    nodes: list[int]
    table: CostTable
    moved_starts: dict[int, int]
    rules: dict[str, Any]
    tours: Tours
    spares: list[Tour]
    stage: Stage | None
    """None only makes the tours valid and takes in the scooters that fit."""
    moves_per_scooter: float
    seed: int


class SubproblemResult(NamedTuple):
    tours: Tours
    spares: list[Tour]


def make_subproblem(
    city: City,
    distances: Distances,
    share: NodeSet,
    tours: Tours,
    stage: Stage | None,
    moves_per_scooter: float,
    seed: int,
    spares: Iterable[Tour] = (),
) -> Subproblem:
    share = share._replace(homes=city.with_depots(share.homes))
    numbers = local_numbers(*share)
    zones = city.zone[share.scooters].tolist()
    others = len(set(zones)) - 1
    return Subproblem(
        name=main_zone(zones) + (f" +{others}" if others else ""),
        nodes=list(numbers),
        table=distances.table(np.concatenate(share)),
        moved_starts=city.moved_starts(share.homes),
        rules=city.rules_for(*share),
        tours=dict(renumbered(tours.items(), numbers)),
        spares=renumbered(spares, numbers),
        stage=stage,
        moves_per_scooter=moves_per_scooter,
        seed=seed,
    )


def solve_subproblem(part: Subproblem) -> SubproblemResult:
    """Build the part's cost matrix and search it. Tours come back in the city's numbering."""
    metres, seconds = matrices(part.table, part.moved_starts)
    duration = seconds if np.isfinite(part.rules["max_duration"]).any() else None
    search = Search(Problem(metres, duration=duration, **part.rules), part.seed, part.spares)
    tours = (
        search.run(part.tours, part.stage, part.moves_per_scooter)
        if part.stage
        else search.repair(part.tours)
    )
    numbers = dict(enumerate(part.nodes))
    return SubproblemResult(
        dict(renumbered(tours.items(), numbers)), renumbered(search.spares, numbers)
    )

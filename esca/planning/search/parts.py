"""One share of a city as a self-contained job, which any thread or machine can do, or do twice."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...distances.interface import Distances, Table
from ...solver import Problem, Tours
from ...solver.schedule import Stage
from ...solver.search import Search
from ..city import City, local_numbers, renumber
from .cuts import Share, main_zone


@dataclass(frozen=True)
class Part:
    name: str
    nodes: list[int]
    table: Table
    rules: dict[str, Any]
    stop_s: float
    tours: Tours
    stage: Stage | None
    """None only makes the tours valid and takes in the scooters that fit."""
    moves: float
    seed: int


def make_part(
    city: City,
    distances: Distances,
    share: Share,
    tours: Tours,
    stage: Stage | None,
    moves_per_scooter: float,
    seed: int,
) -> Part:
    numbers = local_numbers(*share)
    zones = city.zone[share.scooters].tolist()
    others = len(set(zones)) - 1
    return Part(
        name=main_zone(zones) + (f" +{others}" if others else ""),
        nodes=list(numbers),
        table=distances.table(np.concatenate(share)),
        rules=city.rules_for(*share),
        stop_s=city.stop_s,
        tours=renumber(tours, numbers),
        stage=stage,
        moves=moves_per_scooter * len(share.scooters),
        seed=seed,
    )


def solve_part(part: Part) -> Tours:
    """Build the part's cost matrix and search it. Tours come back in the city's numbering."""
    metres, seconds = part.table.matrices()
    duration = None
    if np.isfinite(part.rules["max_duration"]).any():
        duration = seconds + part.stop_s * (np.arange(len(seconds)) >= part.rules["homes"])
    search = Search(Problem(metres, duration=duration, **part.rules), part.seed)
    tours = (
        search.run(part.tours, part.stage, part.moves) if part.stage else search.settle(part.tours)
    )
    return renumber(tours, dict(enumerate(part.nodes)))

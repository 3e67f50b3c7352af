"""The city-wide search: zones side by side first, then parts cut along new lines in every round."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ...distances.interface import Distances
from ...solver import Tours
from ...solver.schedule import MOVES_PER_SCOOTER, Stage, schedule
from ...stopping import checkpoint
from ..city import City, all_legs
from .allocation import allocate
from .cuts import Cutter
from .parts import Part, make_part, solve_part
from .rescue import rescue

PART_SCOOTERS = 400
FIRST_MOVES_PER_SECOND = 5e6


def _one_by_one(parts: list[Part]) -> Iterable[Tours]:
    return map(solve_part, parts)


@dataclass(frozen=True)
class Runner:
    """How a search is carried out. Only `seconds` has any effect on the plan."""

    solve_parts: Callable[[list[Part]], Iterable[Tours]] = _one_by_one
    progress: Callable[[float], None] = lambda share_done: None
    seconds: float | None = None


def search(
    city: City,
    distances: Distances,
    scooters: np.ndarray,
    homes: np.ndarray,
    effort: float,
    seed: int,
    runner: Runner,
) -> Tours:
    """Tours for these scooters from these homes."""
    budget = _Budget(effort * MOVES_PER_SCOOTER, len(scooters), runner.seconds)
    rng = np.random.default_rng(seed)
    pinned = [stop for stops in city.pinned.values() for stop in stops]
    tours = allocate(city, homes, np.setdiff1d(scooters, pinned))
    if not tours:
        return tours
    cutter = Cutter(city, homes, scooters)
    for number, stage in enumerate(schedule(budget.effort)):
        checkpoint("search")
        cut = cutter.afresh if number else cutter.by_zone
        shares = cut(tours, PART_SCOOTERS, rng)
        moves = budget.moves_per_scooter(stage)
        parts = [
            make_part(city, distances, share, tours, stage, moves, int(rng.integers(2**63)))
            for share in shares
        ]
        tours = {
            home: stops for found in runner.solve_parts(parts) for home, stops in found.items()
        }
        distances.learn(*all_legs(tours))
        if number == 0:
            tours = rescue(city, distances, tours, homes, scooters)
        runner.progress(budget.share_done)
        if not tours:
            break
    return rescue(city, distances, tours, homes, scooters)


class _Budget:
    """Moves for each round: a fixed count, or as many as the pace so far fits in the time left."""

    def __init__(self, moves_per_scooter: float, scooters: int, seconds: float | None) -> None:
        self.moves, self.seconds = moves_per_scooter, seconds
        if seconds is not None:
            self.moves = seconds * FIRST_MOVES_PER_SECOND / max(scooters, 1)
        self.effort = self.moves / MOVES_PER_SCOOTER
        self.started = time.perf_counter()
        self.share_done = self.moves_done = 0.0

    def moves_per_scooter(self, stage: Stage) -> float:
        moves = stage.share * self.moves
        if self.seconds is not None and self.moves_done:
            spent = time.perf_counter() - self.started
            seconds = max(self.seconds - spent, 0) * stage.share / (1 - self.share_done)
            moves = seconds * self.moves_done / spent
        self.share_done += stage.share
        self.moves_done += moves
        return moves

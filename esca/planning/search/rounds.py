"""The city-wide search: zones side by side first, then parts cut along new lines in every round."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ...cancellation import checkpoint
from ...distances.interface import Distances
from ...solver import Tours
from ...solver.memory import RoutePool, StallCounter
from ...solver.pieces import piece_size
from ...solver.problem import could_spare
from ...solver.schedule import MOVES_PER_SCOOTER, Stage, schedule, stops_per_tour
from ..city import City, all_legs, stops_of
from .construction import construct
from .decomposition import Decomposer
from .repair import repair_plan
from .subproblem import Subproblem, SubproblemResult, make_subproblem, solve_subproblem

FIRST_MOVES_PER_SECOND = 5e6


def _one_by_one(parts: list[Subproblem]) -> Iterable[SubproblemResult]:
    return map(solve_subproblem, parts)


@dataclass(frozen=True)
class Runner:
    """How a search is carried out. Only `seconds` has any effect on the plan."""

    solve_subproblems: Callable[[list[Subproblem]], Iterable[SubproblemResult]] = _one_by_one
    progress: Callable[[float], None] = lambda share_done: None
    seconds: float | None = None
    threads: int = 1
    """For the bound, which stays on this machine."""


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
    free = np.setdiff1d(scooters, stops_of(city.pinned))
    budget = _Budget(effort * MOVES_PER_SCOOTER, len(free), runner.seconds)
    tours = construct(city, homes, free)
    if not tours or not len(free):
        return tours
    rng, cutter = np.random.default_rng(seed), Decomposer(city, homes, scooters)
    spares, standstill = RoutePool(), StallCounter()
    # Topping up a few promised tours needs few rounds, however many there are.
    effort = budget.effort * len(free) / len(scooters)
    stages = schedule(effort, stops_per_tour(tours), has_crews=bool(city.reloads))
    for number, stage in enumerate(stages):
        checkpoint("search")
        if stage.minimises_fleet and not could_spare(
            tours, city.capacity, city.pinned, city.charger_cost_m
        ):
            continue
        cut = cutter.afresh if number else cutter.by_zone
        moves, parts = budget.moves_per_scooter(stages[number:]), []
        for share in cut(tours, piece_size(tours, stage), rng):
            own = {home: tours[home] for home in share.homes.tolist() if home in tours}
            is_settled = standstill.has_settled(stage, own, len(share.scooters))
            if not is_settled and not city.all_pinned(share.scooters):
                seed, known = int(rng.integers(2**63)), spares.from_homes(share.homes.tolist())
                parts.append(
                    make_subproblem(city, distances, share, own, stage, moves, seed, known)
                )
                for home in own:
                    del tours[home]
        found = list(runner.solve_subproblems(parts))
        tours |= {home: stops for one in found for home, stops in one.tours.items()}
        spares.add_round(tour for one in found for tour in one.spares)
        distances.learn(*all_legs(tours))
        if number == 0:
            tours = repair_plan(city, distances, tours, homes, scooters)
        standstill.note(stage, tours)
        runner.progress(_share_of(stages[: number + 1]) / _share_of(stages))
        if not tours:
            break
    return repair_plan(city, distances, tours, homes, scooters)


def _share_of(stages: list[Stage]) -> float:
    return sum(stage.share for stage in stages)


class _Budget:
    """Moves for each round: a fixed count, or as many as the pace so far fits in the time left."""

    def __init__(self, moves_per_scooter: float, scooters: int, seconds: float | None) -> None:
        self.moves, self.seconds = moves_per_scooter, seconds
        if seconds is not None:
            self.moves = seconds * FIRST_MOVES_PER_SECOND / max(scooters, 1)
        self.effort = self.moves / MOVES_PER_SCOOTER
        self.started = time.perf_counter()
        self.moves_done = 0.0

    def moves_per_scooter(self, to_come: list[Stage]) -> float:
        """For the first of these stages."""
        moves = to_come[0].share * self.moves
        if self.seconds is not None and self.moves_done:
            spent = time.perf_counter() - self.started
            seconds = max(self.seconds - spent, 0) * to_come[0].share / _share_of(to_come)
            moves = seconds * self.moves_done / spent
        self.moves_done += moves
        return moves

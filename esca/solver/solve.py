"""The round loop: decompose the plan, solve the subproblems side by side, and merge them."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..cancellation import checkpoint
from .construction import construct
from .decomposition import Decomposer, NodeSet, subproblem_size
from .fleet_minimisation import could_spare_a_charger
from .model import UNPINNED, Instance, Tours, stops_of
from .repair import refine_costs, repair_plan
from .schedule import MOVES_PER_SCOOTER, Stage, schedule, stops_per_tour
from .set_partitioning import RoutePool
from .subproblem import Subproblem, SubproblemResult, make_subproblem, solve_subproblem

FIRST_MOVES_PER_SECOND = 5e6  # a guess, until the first round has been timed


def _one_by_one(subproblems: list[Subproblem]) -> Iterable[SubproblemResult]:
    return map(solve_subproblem, subproblems)


@dataclass(frozen=True)
class Runner:
    """How a search is carried out. Only `seconds` has any effect on the plan."""

    solve_subproblems: Callable[[list[Subproblem]], Iterable[SubproblemResult]] = _one_by_one
    """Maps `solve_subproblem` over a round's subproblems: on threads, in Prefect or on Dask."""
    progress: Callable[[float], None] = lambda share_done: None
    seconds: float | None = None
    threads: int = 1
    """For the lower bound, which is computed on this machine."""


def solve_instance(
    instance: Instance, effort: float, seed: int, runner: Runner, among: NodeSet | None = None
) -> Tours:
    """Return the best plan found, using only the homes and scooters `among` if those are given."""
    among = among or NodeSet(np.arange(instance.homes), np.arange(instance.homes, instance.nodes))
    free = np.setdiff1d(among.scooters, stops_of(instance.pinned))
    budget = _Budget(effort * MOVES_PER_SCOOTER, len(free), runner.seconds)
    tours = construct(instance, NodeSet(among.homes, free))
    if not tours or not len(free):
        return tours
    rng, decomposer, pool = np.random.default_rng(seed), Decomposer(instance, among), RoutePool()
    # Topping up a few promised tours needs few rounds, however many tours there are.
    effort = budget.effort * len(free) / len(among.scooters)
    make_schedule = partial(schedule, effort, stops_per_tour(tours), has_crews=instance.has_crews)
    stages = make_schedule()
    for number, stage in enumerate(stages):
        checkpoint("search")
        if stage.method == "minimise_fleet" and not could_spare_a_charger(instance, tours):
            continue
        decompose = decomposer.at_random if number else decomposer.by_zone
        moves, subproblems = budget.moves_per_scooter(stages[number:]), []
        for part in decompose(tours, subproblem_size(tours, stage), rng):
            if (instance.owner[part.scooters] == UNPINNED).any():
                homes, part_seed = part.homes.tolist(), int(rng.integers(2**63))
                own = {home: tours.pop(home) for home in homes if home in tours}
                subproblems.append(
                    make_subproblem(instance, part, own, pool.of(homes), stage, moves, part_seed)
                )
        results = list(runner.solve_subproblems(subproblems))
        tours |= {home: stops for result in results for home, stops in result.tours.items()}
        pool.add_round(tour for result in results for tour in result.pool)
        refine_costs(instance, tours)
        if number == 0:
            tours = repair_plan(instance, tours, among)
            # Only now is it known whether the limits leave scooters out.
            stages[1:] = make_schedule(leaves_out=len(stops_of(tours)) < len(among.scooters))[1:]
        runner.progress(_share_of(stages[: number + 1]) / _share_of(stages))
    return repair_plan(instance, tours, among)


def _share_of(stages: list[Stage]) -> float:
    return sum(stage.share for stage in stages)


class _Budget:
    """Moves for each round: a fixed count, or as many as fit the time left at the speed so far."""

    def __init__(self, moves_per_scooter: float, scooters: int, seconds: float | None) -> None:
        self.moves, self.seconds = moves_per_scooter, seconds
        if seconds is not None:
            self.moves = seconds * FIRST_MOVES_PER_SECOND / max(scooters, 1)
        self.effort = self.moves / MOVES_PER_SCOOTER
        self.started = time.perf_counter()
        self.moves_done = 0.0

    def moves_per_scooter(self, to_come: list[Stage]) -> float:
        """Return the moves for the first of the stages that are still to come."""
        moves = to_come[0].share * self.moves
        if self.seconds is not None and self.moves_done:
            spent = time.perf_counter() - self.started
            seconds = max(self.seconds - spent, 0) * to_come[0].share / _share_of(to_come)
            moves = seconds * self.moves_done / spent
        self.moves_done += moves
        return moves

"""The search on one cost matrix: settle, cool, squeeze and polish."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..stopping import checkpoint
from .annealing import Mix, anneal
from .moves.insertion import fill
from .moves.matching import make_table
from .problem import Problem, Tours
from .recombination import recombine
from .schedule import COLD, FROZEN, MOVES_PER_SCOOTER, Stage, schedule
from .state import Rules, make_rules, make_state, tours_of

SWEEP = Mix(100, 200, 20, 100, 10, 20, 40, 0.1, 0.02)
SWEEP_MOVES = 1000  # what one counts for, as a rebuild is worth many swaps
USUAL_STOPS, USUAL_TOURS = 6, 64
RUNS = 2
STEPS = 10
FREE_CHARGER = 0.25
SQUEEZE_HEAT = 0.3
MOVES_AT_ONCE = 1_000_000  # a kernel cannot be interrupted, and these take a fraction of a second


def solve(problem: Problem, *, effort: float = 1, seed: int = 0) -> Tours:
    """The best plan found in `effort` times the default number of moves."""
    search, tours = Search(problem, seed), Tours()
    for stage in schedule(effort):
        tours = search.run(
            tours, stage, stage.share * effort * MOVES_PER_SCOOTER * problem.scooters
        )
    return tours


def load_kernels() -> None:
    """Compile the search, or read it from the cache."""
    solve(Problem(1 - np.eye(6), homes=2), effort=0.001)


class Search:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.table = make_table(problem.homes)
        self.rng = np.random.default_rng(seed)

    @cached_property
    def rules(self) -> Rules:
        return make_rules(self.problem)

    def run(self, proposal: Tours, stage: Stage, moves: float) -> Tours:
        if not self.problem.scooters or not self.problem.homes:
            return {}
        tours, unspent = self.squeeze(self.settle(proposal), moves / 2)
        improve = self.polish if stage.polishes else self.cool
        tours = improve(tours, stage.hot, stage.cold, moves / 2 + unspent)
        if stage.cold <= COLD:
            tours = self.cool(tours, FROZEN, FROZEN, moves / 200)
        return self.settle(tours)

    def settle(self, proposal: Tours) -> Tours:
        """Valid tours, as near the proposal as the rules allow, with no scooter left that fits."""
        problem = self.problem
        if not problem.scooters or not problem.homes:
            return {}
        trimmed = {home: self._trim(home, s) for home, s in (problem.pinned | proposal).items()}
        state = make_state(self.rules, {h: s for h, s in trimmed.items() if s}, self._seed())
        by_urgency = np.argsort(-problem.prize, kind="stable")[: problem.scooters]
        fill(self.rules, state, by_urgency)
        return tours_of(state)

    def cool(self, tours: Tours, hot: float, cold: float, moves: float) -> Tours:
        return self._anneal(self.rules, tours, hot, cold, moves)

    def squeeze(self, tours: Tours, moves: float) -> tuple[Tours, float]:
        """Do without one charger after another while that works. Returns the moves left too."""
        while moves > 0 and (victim := self._dispensable(tours)) is not None:
            rules = self.rules._replace(max_tours=len(tours) - 1)
            trial = {home: stops for home, stops in tours.items() if home != victim}
            prize_lost = self.problem.score(tours).prize_lost
            attempt = max(moves / STEPS, 1)
            while moves > 0:
                trial = self._anneal(rules, trial, SQUEEZE_HEAT, COLD, attempt)
                moves -= attempt
                if self.problem.score(trial).prize_lost <= prize_lost:
                    tours = trial
                    break
        return tours, max(moves, 0)

    def polish(self, tours: Tours, hot: float, cold: float, moves: float) -> Tours:
        """Several short runs from a warm start, then the best mix of the tours that they visited.

        The few large choices, such as which outlying groups share a tour, freeze early in any
        one run, so short runs that differ gain more than one long run.
        """
        results, visited = [self.cool(tours, FROZEN, FROZEN, moves / 200)], []
        for _ in range(RUNS):
            plan, rules = tours, self._rules_for_a_run(len(tours))
            for warmer, cooler in pairwise(np.geomspace(hot, cold, STEPS + 1)):
                plan = self._anneal(rules, plan, warmer, cooler, moves / RUNS / STEPS)
                visited.append(plan)
            results.append(self.cool(plan, FROZEN, FROZEN, moves / 200))
        best = min(*results, tours, key=self.problem.score)
        return recombine(self.problem, best, results + visited)

    def _rules_for_a_run(self, tours: int) -> Rules:
        """One more charger pays off only once the tours around it have moved, so some runs get
        one for free. Recombination then judges it at its true cost."""
        if self.problem.charger_cost and self.rng.random() < FREE_CHARGER:
            return self.rules._replace(charger_cost=0.0, max_tours=tours + 1)
        return self.rules

    def _anneal(self, rules: Rules, tours: Tours, hot: float, cold: float, moves: float) -> Tours:
        state = make_state(rules, tours, self._seed())
        stops = max(int(state.size.sum()), 1)
        mean_leg = max(float(state.length.sum()) / (stops + len(tours)), 1e-9)
        mix, sweep_moves = _sweep(stops, max(len(tours), 1))
        sweeps = max(1, round(moves / sweep_moves))
        heats, at_once = (hot * mean_leg, cold * mean_leg), math.ceil(MOVES_AT_ONCE / sweep_moves)
        for first in range(0, sweeps, at_once):
            checkpoint()
            anneal(
                rules, state, self.table, mix, *heats, sweeps, first, min(first + at_once, sweeps)
            )
        return tours_of(state)

    def _trim(self, home: int, stops: tuple[int, ...]) -> tuple[int, ...]:
        """The tour if it is valid; else rebuilt from its pinned stops with as many as fit."""
        problem = self.problem
        if problem.permits(home, stops):
            return stops
        kept = problem.pinned.get(home, ())
        for stop in sorted(set(stops) - set(kept), key=lambda stop: (-problem.prize[stop], stop)):
            options = [(*kept[:gap], stop, *kept[gap:]) for gap in range(len(kept) + 1)]
            longer = min(options, key=lambda option: problem.length(home, option))
            if problem.permits(home, longer, unfinished=True):
                kept = longer
        return kept if problem.permits(home, kept) else ()

    def _dispensable(self, tours: Tours) -> int | None:
        """A small tour, if by the count of adapters one charger fewer could do."""
        problem = self.problem
        free = [home for home in tours if home not in problem.pinned]
        if problem.charger_cost is not None or not free:
            return None
        capacities = np.sort(np.delete(problem.capacity, list(problem.pinned)))[::-1]
        room = problem.capacity[list(problem.pinned)].sum() + capacities[: len(free) - 1].sum()
        if room < sum(map(len, tours.values())):
            return None
        return min(free, key=lambda home: len(tours[home]) + 2 * self.rng.random())

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))


def _sweep(stops: int, tours: int) -> tuple[Mix, float]:
    """The mix for this plan, and how many moves a sweep of it counts for."""
    length = max(1, stops / tours / USUAL_STOPS)
    # An assignment's cost grows with the square of the number of tours.
    rarer = min(1, (USUAL_TOURS / tours) ** 2)
    mix = SWEEP._replace(
        swap_two=round(SWEEP.swap_two / length),
        swap_three=round(SWEEP.swap_three / length),
        swap_homes=round(SWEEP.swap_homes / length),
        reverse=round(SWEEP.reverse * length),
        reassign_stops=SWEEP.reassign_stops * rarer,
        reassign_homes=SWEEP.reassign_homes * rarer,
    )
    return mix, SWEEP_MOVES * length**0.5

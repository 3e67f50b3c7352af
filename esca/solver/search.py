"""The search on one cost matrix: settle, and then squeeze, cool or polish."""

import copy
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np

from .compiled import CompiledInstance, compile_instance
from .cooling import cooled, ready_state
from .operators.insertion import fill
from .operators.linear_assignment import make_workspace
from .problem import Problem, Tour, Tours, could_spare
from .schedule import COLD, FROZEN, Stage
from .set_partitioning import recombine
from .state import tours_of

LEAST_SCOOTERS = 64  # that moves are granted for: so few cost less than getting ready
STEPS = 8
DROP_PENALTY = 1.0  # mean legs
FREE_CHARGERS, MOST_FREE_CHARGERS = 0.4, 3
# In a squeeze, as mean legs: a scooter's worth, and what each sweep of waiting adds to it.
WORTH, ABSENCE_PENALTY = 30, 0.05


class Search:
    def __init__(self, problem: Problem, seed: int, spares: Iterable[Tour] = ()) -> None:
        self.problem, self.spares = problem, list(spares)
        self.table = make_workspace(problem.homes)
        self.rng = np.random.default_rng(seed)

    @cached_property
    def rules(self) -> CompiledInstance:
        return compile_instance(self.problem)

    def run(self, proposal: Tours, stage: Stage, moves_per_scooter: float) -> Tours:
        tours = self.repair(proposal)
        moves = moves_per_scooter * max(len(self.problem.free), LEAST_SCOOTERS)
        if not len(self.problem.free) or not self.problem.homes:
            return tours
        search = self._by_count() if stage.by_count and self._limits_bind(tours) else self
        if stage.minimises_fleet:
            return self._filled(search.minimise_fleet(tours, stage.hot, moves))
        improve = search.polish if stage.polishes else search.cool
        tours = improve(tours, stage.hot, stage.cold, moves)
        if stage.cold <= COLD and not stage.polishes:
            tours = search.cool(tours, FROZEN, FROZEN, moves / 50)
        return self._filled(tours)

    def repair(self, proposal: Tours) -> Tours:
        """Valid tours, as near the proposal as the rules allow, with no scooter left that fits."""
        trimmed = {h: self._trim(h, s) for h, s in (self.problem.pinned | proposal).items()}
        return self._filled({home: stops for home, stops in trimmed.items() if stops})

    def cool(
        self,
        tours: Tours,
        hot: float,
        cold: float,
        moves: float,
        rules: CompiledInstance | None = None,
    ) -> Tours:
        return cooled(rules or self.rules, self.table, tours, hot, cold, moves, self.next_seed())

    def minimise_fleet(self, tours: Tours, relative_temperature: float, moves: float) -> Tours:
        """Do without one charger after another while that works.

        A scooter's worth grows while it waits, so the wait passes from scooter to scooter until
        it reaches one that fits somewhere. Those who still wait in the end get a short tour, from
        which the next squeeze goes on.
        """
        problem, attempts = self.problem, STEPS
        while attempts and (victim := self._dispensable(tours)) is not None:
            rules = self.rules._replace(
                max_tours=len(tours) - 1,
                prize=problem.prize.clip(max=1) * round(WORTH / ABSENCE_PENALTY),
                absence_penalty=1,
                drop_penalty=ABSENCE_PENALTY,
                reward=ABSENCE_PENALTY,
            )
            before = problem.score(tours)
            trial = {home: stops for home, stops in tours.items() if home != victim}
            while attempts and problem.score(trial).prize_lost > before.prize_lost:
                trial, attempts = (
                    self.cool(
                        trial, relative_temperature, relative_temperature, moves / STEPS, rules
                    ),
                    attempts - 1,
                )
            if problem.score(trial := self._filled(trial))[:2] <= before[:2]:
                tours = trial
        return tours

    def polish(self, tours: Tours, hot: float, cold: float, moves: float) -> Tours:
        """A short run from a warm start, then the best mix of the tours that it visited.

        The few large choices, such as which outlying groups share a tour, freeze early in any
        one run, so short runs that differ gain more than one long run.
        """
        plans, rules = [tours], self._rules_for_a_run(len(tours))
        for warmer, cooler in pairwise(np.geomspace(hot, 3 * cold, STEPS + 1)):
            plans.append(self.cool(plans[-1], warmer, cooler, 0.93 * moves / STEPS, rules))
        plans.append(self.cool(plans[-1], 3 * cold, cold / 4, 0.04 * moves))
        visited = [tour for plan in plans for tour in plan.items()]
        best = min(plans, key=self.problem.score)
        mixed, self.spares[:] = recombine(
            self.problem, best, visited[-3 * len(tours) :], [*visited, *self.spares]
        )
        return min(
            tours, self.cool(mixed, cold, FROZEN, 0.03 * moves), mixed, key=self.problem.score
        )

    def _by_count(self) -> "Search":
        """A search to which all scooters are equally urgent.

        A more urgent scooter is worth any detour, and such detours use up the time in which one
        more could be collected.
        """
        search = copy.copy(self)
        search.problem = copy.copy(self.problem)
        search.problem.prize = self.problem.prize.clip(max=1)
        search.rules = self.rules._replace(prize=search.problem.prize, drop_penalty=DROP_PENALTY)
        return search

    def _limits_bind(self, tours: Tours) -> bool:
        """Whether a scooter waits although a charger who may take it has a free adapter."""
        problem = self.problem
        waiting = np.setdiff1d(problem.free, [stop for stops in tours.values() for stop in stops])
        sizes = np.array([len(tours.get(home, ())) for home in range(problem.homes)])
        roomy = (sizes < problem.capacity) & (problem.min_stops <= problem.capacity)
        return bool(problem.allowed[np.ix_(roomy, waiting)].any())

    def _rules_for_a_run(self, tours: int) -> CompiledInstance:
        """More chargers pay off only once the tours around them have moved, so some runs get a
        few for free. Recombination then judges them at their true cost."""
        if self.problem.charger_cost and self.rng.random() < FREE_CHARGERS:
            more = 1 + int(self.rng.integers(MOST_FREE_CHARGERS))
            return self.rules._replace(charger_cost=0.0, max_tours=tours + more)
        return self.rules

    def _filled(self, tours: Tours) -> Tours:
        problem = self.problem
        if not problem.homes or sum(map(len, tours.values())) == problem.scooters:
            return tours
        state = ready_state(self.rules, tours, self.next_seed())
        fill(self.rules, state, np.argsort(-problem.prize, kind="stable")[: problem.scooters])
        return tours_of(state)

    def _trim(self, home: int, stops: tuple[int, ...]) -> tuple[int, ...]:
        """The tour if it is valid; else rebuilt from its pinned stops with as many as fit."""
        problem = self.problem
        if problem.permits(home, stops):
            return stops
        kept = problem.pinned.get(home, ())
        for stop in sorted(set(stops) - set(kept), key=lambda stop: (-problem.prize[stop], stop)):
            cost, before, after = self.rules.cost, [home, *kept], [*kept, home]
            gap = np.argmin(cost[before, stop] + cost[stop, after] - cost[before, after])
            longer = (*kept[:gap], stop, *kept[gap:])
            if problem.permits(home, longer, unfinished=True):
                kept = longer
        return kept if problem.permits(home, kept) else ()

    def _dispensable(self, tours: Tours) -> int | None:
        """A short tour, if by the count of adapters one charger fewer could do."""
        problem = self.problem
        if not could_spare(tours, problem.capacity, problem.pinned, problem.charger_cost):
            return None
        return min(
            (home for home in tours if home not in problem.pinned),
            key=lambda h: len(tours[h]) * problem.length(h, tours[h]) * self.rng.uniform(1, 3),
        )

    def next_seed(self) -> int:
        return int(self.rng.integers(2**63))

"""The search on one subproblem: simulated annealing, reheating, and set partitioning."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from .annealing_run import initial_state, run_annealing
from .compiled import CompiledInstance, compile_instance
from .model import REQUIRED_PRIZE, Instance, Tour, Tours, stops_of
from .operators.insertion import fill
from .operators.linear_assignment import make_workspace
from .schedule import COLD, FROZEN
from .set_partitioning import recombine
from .state import tours_of

PLANS_PER_REHEAT = 8
DROP_PENALTY = 1.0  # in mean legs, for leaving out an average scooter during a warm run
FREE_CHARGERS_CHANCE, MAX_FREE_CHARGERS = 0.4, 3


class Search:
    """`pool` holds promising tours of earlier rounds, and is replaced by each recombination."""

    def __init__(self, instance: Instance, seed: int, pool: Iterable[Tour] = ()) -> None:
        self.instance, self.pool = instance.dense(), list(pool)
        self.workspace = make_workspace(instance.homes)
        self.rng = np.random.default_rng(seed)

    @cached_property
    def compiled(self) -> CompiledInstance:
        return compile_instance(self.instance)

    def anneal(
        self,
        tours: Tours,
        hot: float,
        cold: float,
        moves: float,
        compiled: CompiledInstance | None = None,
    ) -> Tours:
        """Run simulated annealing from one relative temperature to the other."""
        compiled = compiled or self.compiled
        return run_annealing(compiled, self.workspace, tours, hot, cold, moves, self._next_seed())

    def reheat(self, tours: Tours, hot: float, cold: float, moves: float) -> Tours:
        """Anneal briefly from a warm start, and recombine the tours that were visited.

        The few large choices, such as which outlying groups share a tour, freeze early in any
        one run. So several short runs that differ gain more than one long run.
        """
        plans, compiled = [tours], self._perhaps_with_free_chargers(len(tours))
        for warmer, cooler in pairwise(np.geomspace(hot, 3 * cold, PLANS_PER_REHEAT + 1)):
            share = 0.93 / PLANS_PER_REHEAT
            plans.append(self.anneal(plans[-1], warmer, cooler, share * moves, compiled))
        plans.append(self.anneal(plans[-1], 3 * cold, cold / 4, 0.04 * moves))
        visited, score = [tour for plan in plans for tour in plan.items()], self.instance.score
        mixed, self.pool[:] = recombine(
            self.instance, min(plans, key=score), visited[-3 * len(tours) :], visited + self.pool
        )
        return min(tours, self.anneal(mixed, cold, FROZEN, 0.03 * moves), mixed, key=score)

    def cool(self, tours: Tours, hot: float, cold: float, moves: float) -> Tours:
        """Anneal over one stretch of the first cooling. The last one ends in a local optimum."""
        tours = self.anneal(tours, hot, cold, moves)
        return self.anneal(tours, FROZEN, FROZEN, moves / 50) if cold <= COLD else tours

    def repair(self, proposal: Tours) -> Tours:
        """Return feasible tours close to the proposal, with every scooter in them that fits."""
        tours = {h: self._trim(h, stops) for h, stops in (self.instance.pinned | proposal).items()}
        return self.fill({home: stops for home, stops in tours.items() if stops})

    def fill(self, tours: Tours) -> Tours:
        """Insert waiting scooters wherever they fit, those with the highest prize first."""
        instance = self.instance
        scooters = instance.nodes - instance.homes
        if not instance.homes or sum(map(len, tours.values())) == scooters:
            return tours
        state = initial_state(self.compiled, tours, self._next_seed())
        fill(self.compiled, state, np.argsort(-instance.prize, kind="stable")[:scooters])
        return tours_of(state)

    def insert_required(self, tours: Tours) -> Tours:
        """Make room for each required scooter that waits, by leaving out others."""
        instance, homes = self.instance, np.arange(self.instance.homes)
        waiting = self.waiting(tours)
        for scooter in waiting[instance.scooters.required[waiting]].tolist():
            trips = self.compiled.cost[homes, scooter] + self.compiled.cost[scooter, homes]
            is_allowed = self.compiled.allowed[:, scooter]
            for home in homes[is_allowed][np.argsort(trips[is_allowed], stable=True)].tolist():
                if trial := self._with_required(tours, home, scooter):
                    tours = trial
                    break
        return self.fill(tours)

    def ignoring_rank(self, tours: Tours) -> "Search":
        """Return a search that sets rank aside, if limits on length or time leave scooters out.

        A scooter of better rank is worth any detour, and such detours use up the time in which
        one more could be collected. In this search a warm run may also give up a stop.
        """
        instance = self.instance
        usable = (instance.room(tours) > 0) & (instance.min_stops <= instance.chargers.capacity)
        if not instance.allowed(np.flatnonzero(usable), self.waiting(tours)).any():
            return self
        search, unranked = copy.copy(self), np.zeros(instance.nodes)
        search.instance = replace(instance, scooters=instance.scooters._replace(rank=unranked))
        prize = search.instance.prize
        usual_prize = (prize[instance.homes :] % REQUIRED_PRIZE).mean()
        search.compiled = self.compiled._replace(
            prize=prize, drop_penalty=float(DROP_PENALTY / usual_prize)
        )
        return search

    def _with_required(self, tours: Tours, home: int, scooter: int) -> Tours | None:
        """Rebuild a home's tour around a required scooter, if that makes a better plan."""
        instance, stops = self.instance, tours.get(home, ())
        kept = [s for s in stops if instance.scooters.required[s] or instance.owner[s] == home]
        kept_too = instance.with_stop(home, kept, scooter)
        if scooter in stops or not instance.is_feasible(home, kept_too, partial=True):
            return None
        if scooter not in (waiting := self.waiting(tours).tolist()):
            return None  # it came in beside an earlier one
        extended = self._extend(home, kept_too, [*stops, *waiting])
        return tours | {home: extended} if extended else None

    def _trim(self, home: int, stops: tuple[int, ...]) -> tuple[int, ...]:
        """Return the tour if it is feasible, or else its pinned stops with as many as fit."""
        if self.instance.is_feasible(home, stops):
            return stops
        return self._extend(home, self.instance.pinned.get(home, ()), stops)

    def _extend(self, home: int, kept: tuple[int, ...], others: Iterable[int]) -> tuple[int, ...]:
        """Add those of `others` that fit, by prize. Returns no stops if they are too few."""
        instance = self.instance
        for stop in sorted(set(others) - set(kept), key=lambda stop: (-instance.prize[stop], stop)):
            longer = instance.with_stop(home, kept, stop)
            if instance.is_feasible(home, longer, partial=True):
                kept = longer
        return kept if instance.is_feasible(home, kept) else ()

    def waiting(self, tours: Tours) -> np.ndarray:
        return np.setdiff1d(self.instance.free, stops_of(tours))

    def _perhaps_with_free_chargers(self, tours: int) -> CompiledInstance:
        """Sometimes let a run use a few more chargers at no cost.

        A further charger pays off only once the tours around it have moved. Recombination then
        judges the result at its true cost.
        """
        if self.instance.charger_cost and self.rng.random() < FREE_CHARGERS_CHANCE:
            more = 1 + int(self.rng.integers(MAX_FREE_CHARGERS))
            return self.compiled._replace(charger_cost=0.0, max_tours=tours + more)
        return self.compiled

    def _next_seed(self) -> int:
        return int(self.rng.integers(2**63))

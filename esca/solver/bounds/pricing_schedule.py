"""Share out a budget of counted steps among the rounds of column generation.

Most rounds are quick (heuristic pricing), which finds good columns but may prove little. One round
midway and the last are thorough (exact pricing, as far as the budget allows).
"""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .pricing import PricingBudget, PricingResult, table_steps
from .relaxation import Relaxation

MIN_ROUNDS, MAX_ROUNDS = 6, 40
BASE_ROUNDS = 15  # a tiny problem gets at most this many rounds, plus one for each scooter
STEPS_PER_SCOOTER, THOROUGH_STEPS_PER_SCOOTER = 500_000, 800_000  # in all; in one thorough round
MIN_STEPS, MIN_THOROUGH_STEPS = 5_000_000_000, 400_000_000
MIN_SEARCH_STEPS = 200_000_000  # of branch and bound, in a quick round
THOROUGH_SEARCH_FACTOR = 15  # generous, because one unfinished search weakens the bound
MASTER_STEPS = 5000  # charged for each node in each round, for the master problem
FIRST_SMOOTHING, LAST_SMOOTHING = 0.3, 0.004  # of the mean dual
QUICK_CANDIDATES, MAX_CANDIDATES = 100, 2500
QUICK_SHARE = 0.08  # of a thorough round's steps
CUTS_FROM, THOROUGH_AT, CUTS_UNTIL = 0.15, 0.6, 0.9  # values of `progress`


class PricingRound(NamedTuple):
    smoothing: float
    budget: PricingBudget
    thorough: bool
    cuts: bool


class PricingSchedule:
    def __init__(self, relaxation: Relaxation, effort: float) -> None:
        count, homes = len(relaxation.scooters), len(relaxation.homes)
        self.capacity = relaxation.capacity
        # The first rounds gain most, so the work falls more slowly than the effort.
        self.steps = effort**0.7 * max(MIN_STEPS, STEPS_PER_SCOOTER * count)
        self.thorough_steps = max(MIN_THOROUGH_STEPS, THOROUGH_STEPS_PER_SCOOTER * count)
        self.master_steps = MASTER_STEPS * (count + homes)
        self.search_steps = int(max(MIN_SEARCH_STEPS, QUICK_SHARE * self.thorough_steps) / homes)
        self.max_rounds = min(MAX_ROUNDS, BASE_ROUNDS + count)
        self.depths = self.eligible = np.zeros(homes, int)
        self.progress = 0.0

    def rounds(self) -> Iterator[PricingRound]:
        """Yield each round's settings. Call `record` with its result before taking the next."""
        done_thorough = cuts = False
        while self.progress < 1:
            thorough = not done_thorough and self.progress > THOROUGH_AT
            cuts = not cuts and CUTS_FROM < self.progress < CUTS_UNTIL
            done_thorough |= thorough
            smoothing = FIRST_SMOOTHING * (LAST_SMOOTHING / FIRST_SMOOTHING) ** self.progress
            budget = self._thorough_budget() if thorough else self._quick_budget()
            yield PricingRound(smoothing, budget, thorough, cuts)
        yield PricingRound(LAST_SMOOTHING, self._thorough_budget(), thorough=True, cuts=False)

    def record(self, priced: PricingResult) -> None:
        share = (priced.steps.sum() + self.master_steps) / self.steps
        self.progress += np.clip(share, 1 / self.max_rounds, 1 / MIN_ROUNDS)
        # A home whose best tours used low-ranked candidates keeps them in later quick rounds.
        self.depths = np.maximum(0.9 * self.depths, 1.3 * priced.depth).astype(int)
        self.eligible = priced.eligible

    def _quick_budget(self) -> PricingBudget:
        candidates = self.depths.clip(min=QUICK_CANDIDATES)
        limit = self._affordable_limit(candidates, QUICK_SHARE * self.thorough_steps)
        return PricingBudget(candidates.clip(max=limit), self.search_steps)

    def _thorough_budget(self) -> PricingBudget:
        """A home that cannot afford all its candidates proves no more with many, so it gets few."""
        limit = self._affordable_limit(self.eligible, self.thorough_steps)
        enough = (4 * self.eligible + QUICK_CANDIDATES).clip(max=limit)
        candidates = np.where(self.eligible > limit, self._quick_budget().candidates, enough)
        return PricingBudget(candidates, THOROUGH_SEARCH_FACTOR * self.search_steps)

    def _affordable_limit(self, candidates: np.ndarray, steps: float) -> int:
        """Return the highest limit on each home's candidates that fits within `steps`."""
        likely = np.minimum(candidates, self.eligible)
        limit = bisect_right(
            range(1, MAX_CANDIDATES + 1),
            steps,
            key=lambda limit: table_steps(likely.clip(max=limit), self.capacity).sum(),
        )
        return max(limit, int(self.capacity.max()))

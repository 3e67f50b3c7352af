"""What each round of column generation does, so that the whole keeps within a count of steps."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .pricing import Look, Offers, table_steps
from .relaxation import Relaxation

FEWEST_ROUNDS, MOST_ROUNDS = 6, 40
BASE_ROUNDS = 15  # a handful of scooters needs only so many, and one for each
STEPS_PER_SCOOTER, CLOSE_STEPS_PER_SCOOTER = 500_000, 800_000  # in all; in one close look
LEAST_STEPS, LEAST_CLOSE_STEPS = 5_000_000_000, 400_000_000
LEAST_SEARCH_STEPS = 200_000_000  # in a quick look
CLOSE_SEARCH = 15  # times as many, because one search that is cut short weakens the proof
PRICING_STEPS = 5000  # for each node in each round, besides those of the look
FIRST_BLUR, LAST_BLUR = 0.3, 0.004  # of the mean price
QUICK_CANDIDATES, MOST_CANDIDATES = 100, 2500
QUICK_SHARE = 0.08  # of a close look's steps
CUTS_FROM, CLOSE_LOOK_AT, CUTS_UNTIL = 0.15, 0.6, 0.9  # of the way


class Round(NamedTuple):
    blur: float
    look: Look
    close: bool
    """Quick looks find most good tours, but it may take a close one to prove much."""
    cuts: bool


class Schedule:
    def __init__(self, relaxation: Relaxation, effort: float) -> None:
        count, homes = len(relaxation.scooters), len(relaxation.homes)
        self.capacity = relaxation.capacity
        # The first rounds gain most, so the work falls more slowly than the effort.
        self.steps = effort**0.7 * max(LEAST_STEPS, STEPS_PER_SCOOTER * count)
        self.close_steps = max(LEAST_CLOSE_STEPS, CLOSE_STEPS_PER_SCOOTER * count)
        self.pricing_steps = PRICING_STEPS * (count + homes)
        self.search_steps = int(max(LEAST_SEARCH_STEPS, QUICK_SHARE * self.close_steps) / homes)
        self.most_rounds = min(MOST_ROUNDS, BASE_ROUNDS + count)
        self.depths = self.wanted = np.zeros(homes, int)
        self.progress = 0.0

    def rounds(self) -> Iterator[Round]:
        """The caller notes each round's offers before asking for the next."""
        looked = cuts = False
        while self.progress < 1:
            close = not looked and self.progress > CLOSE_LOOK_AT
            cuts = not cuts and CUTS_FROM < self.progress < CUTS_UNTIL
            looked |= close
            blur = FIRST_BLUR * (LAST_BLUR / FIRST_BLUR) ** self.progress
            yield Round(blur, self._close_look() if close else self._quick_look(), close, cuts)
        yield Round(LAST_BLUR, self._close_look(), close=True, cuts=False)

    def note(self, offers: Offers) -> None:
        share = (offers.steps.sum() + self.pricing_steps) / self.steps
        self.progress += np.clip(share, 1 / self.most_rounds, 1 / FEWEST_ROUNDS)
        # A home whose best tours lay beyond a quick look goes on looking that far.
        self.depths = np.maximum(0.9 * self.depths, 1.3 * offers.depth).astype(int)
        self.wanted = offers.wanted

    def _quick_look(self) -> Look:
        candidates = self.depths.clip(min=QUICK_CANDIDATES)
        most = self._affordable(candidates, QUICK_SHARE * self.close_steps)
        return Look(candidates.clip(max=most), self.search_steps)

    def _close_look(self) -> Look:
        """A home that cannot look at all its candidates proves no more by looking at many."""
        most = self._affordable(self.wanted, self.close_steps)
        enough = (4 * self.wanted + QUICK_CANDIDATES).clip(max=most)
        candidates = np.where(self.wanted > most, self._quick_look().candidates, enough)
        return Look(candidates, CLOSE_SEARCH * self.search_steps)

    def _affordable(self, candidates: np.ndarray, steps: float) -> int:
        """The highest limit on each home's candidates that so many steps pay for."""
        likely = np.minimum(candidates, self.wanted)
        most = bisect_right(
            range(1, MOST_CANDIDATES + 1),
            steps,
            key=lambda most: table_steps(likely.clip(max=most), self.capacity).sum(),
        )
        return max(most, int(self.capacity.max()))

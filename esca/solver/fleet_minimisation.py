"""Fleet minimisation with absence counters, after Christiaens and Vanden Berghe (2020).

A short tour is dissolved. A scooter's prize then grows for as long as it waits, so the wait
passes from scooter to scooter until it reaches one that fits somewhere.
"""

import numpy as np

from .model import Instance, Tours
from .search import Search

ATTEMPTS = 8
FIRST_PRIZE, ABSENCE_PENALTY = 30, 0.05  # in mean legs; the second is added in each sweep


def could_spare_a_charger(instance: Instance, tours: Tours) -> bool:
    """Whether the fewest chargers come first, and one fewer would still have enough capacity."""
    if instance.charger_cost is not None:
        return False
    capacity, pinned = instance.chargers.capacity, list(instance.pinned)
    free = len(tours.keys() - instance.pinned.keys())
    largest = np.sort(np.delete(capacity, pinned))[::-1]
    room = capacity[pinned].sum() + largest[: free - 1].sum()
    return bool(free and room >= sum(map(len, tours.values())))


def minimise_fleet(search: Search, tours: Tours, temperature: float, moves: float) -> Tours:
    """Do without one charger after another, for as long as that works.

    Scooters that still wait in the end get a short tour, from which the next round goes on.
    """
    instance, attempts = search.instance, ATTEMPTS
    while attempts and could_spare_a_charger(instance, tours):
        dissolved = min(
            (home for home in tours if home not in instance.pinned),
            key=lambda h: len(tours[h]) * instance.length(h, tours[h]) * search.rng.uniform(1, 3),
        )
        compiled = search.compiled._replace(
            max_tours=len(tours) - 1,
            prize=instance.prize.clip(max=1) * round(FIRST_PRIZE / ABSENCE_PENALTY),
            absence_penalty=1,
            drop_penalty=ABSENCE_PENALTY,
            reward=ABSENCE_PENALTY,
        )
        before = instance.score(tours)
        trial = {home: stops for home, stops in tours.items() if home != dissolved}
        while attempts and instance.score(trial).prize_lost > before.prize_lost:
            trial = search.anneal(trial, temperature, temperature, moves / ATTEMPTS, compiled)
            attempts -= 1
        trial = search.fill(trial)
        if instance.score(trial)[:2] <= before[:2]:
            tours = trial
    return tours

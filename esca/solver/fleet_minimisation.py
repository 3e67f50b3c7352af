"""Fleet minimisation by penalised infeasibility, as in hybrid genetic search (Vidal et al., 2012).

A short tour is dissolved, and the others take its stops although that makes some too long. The
search then pays a penalty for each tour that exceeds a limit. As in the breakout method (Morris,
1993), a tour's penalty grows for as long as it does, so the excess moves on until it finds slack.
"""

import numpy as np

from .model import Instance, Tours
from .search import Search

SLICES = 8  # of a round's moves. An attempt that succeeds leaves the rest to the next.
LEAST_WEIGHT = 10  # an overrun of 1% costs at least 10% of a mean tour's length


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
    """Do without one charger after another. An attempt that fails leaves the tours as they were."""
    instance, slices = search.instance, SLICES
    while slices and could_spare_a_charger(instance, tours):
        dissolved = min(
            (home for home in tours if home not in instance.pinned),
            key=lambda h: len(tours[h]) * instance.length(h, tours[h]) * search.rng.uniform(1, 3),
        )
        before, waiting = instance.score(tours), search.waiting(tours)
        allowed = search.compiled.allowed.copy()
        allowed[:, waiting] = False  # some may fit in no tour at all
        weight = LEAST_WEIGHT * max(before.cost, 1e-9) / len(tours)
        relaxed = search.compiled._replace(
            allowed=allowed,
            max_tours=len(tours) - 1,
            charger_cost=0.0,  # or it would close more tours, whatever the penalty
            drop_penalty=np.inf,
            overrun_weights=np.full(instance.homes, weight),
            least_weight=weight,
            may_wait=len(waiting),
        )
        trial = {home: stops for home, stops in tours.items() if home != dissolved}
        while slices:
            trial = search.anneal(trial, temperature, temperature, moves / SLICES, relaxed)
            slices -= 1
            is_whole = instance.score(trial).prize_lost <= before.prize_lost
            if is_whole and all(instance.can_drive(*tour) for tour in trial.items()):
                tours = search.fill(trial)
                break
    return tours

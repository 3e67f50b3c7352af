"""Finding tours for scooters that have none: opening homes, and honouring `min_stops`.

A `hopeful` insertion may break a tour's limits for now: the way home may lead over a further stop.
"""

import numpy as np

from ..chance import chance
from ..jit import kernel, leaf, step
from ..state import BUSY, NOWHERE, TOUCHED, Rules, State
from .edits import conclude, insert, insert_cheapest, remove
from .rings import cheapest_gap, removal_saving, stays_within_limits

SKIP_TOUR = 0.02  # now and then the best tour is overlooked, or greed would repeat itself
SKIP_HOME = 0.3


@leaf
def list_tours_with_room(rules: Rules, state: State) -> tuple[int, int]:
    """Put the busy tours with a free adapter in `targets`. Returns their number and room."""
    count, room = 0, 0
    for tour in range(len(state.size)):
        if 0 < state.size[tour] < rules.capacity[tour]:
            state.targets[count] = tour
            count += 1
            room += rules.capacity[tour] - state.size[tour]
    return count, room


@leaf
def insert_in_best(
    rules: Rules, state: State, scooter: int, targets: int, skip: float, hopeful: bool
) -> float:
    """Put `scooter` where it adds least among the targets. Returns that, or inf for nowhere."""
    best, best_tour, best_gap = np.inf, NOWHERE, 0
    for tour in state.targets[:targets]:
        if state.size[tour] == rules.capacity[tour] or not rules.allowed[tour, scooter]:
            continue
        added, gap = cheapest_gap(rules, state, tour, scooter)
        if added >= best or (best_tour != NOWHERE and chance(state.rng, skip)):
            continue
        if hopeful or stays_within_limits(rules, state, tour, scooter, added, gap):
            best, best_tour, best_gap = added, tour, gap
    if best_tour != NOWHERE:
        insert(rules, state, best_tour, best_gap, scooter)
    return best


@step
def open_tour(
    rules: Rules, state: State, scooter: int, need: int, skip: float, hopeful: bool
) -> int:
    """Start a tour with `scooter` from the nearest idle home with room for `need`, or the most."""
    best, best_room, best_home = np.inf, 0, NOWHERE
    for home in range(len(state.size) if state.counts[BUSY] < rules.max_tours else 0):
        if state.size[home] or not rules.allowed[home, scooter]:
            continue
        added = rules.cost[home, scooter] + rules.cost[scooter, home]
        room = min(rules.capacity[home], need)
        if rules.capacity[home] < rules.min_stops[home] or (room, -added) <= (best_room, -best):
            continue
        if best_home != NOWHERE and chance(state.rng, skip):
            continue
        if hopeful or stays_within_limits(rules, state, home, scooter, added, 0):
            best, best_room, best_home = added, room, home
    if best_home != NOWHERE:
        insert(rules, state, best_home, 0, scooter)
    return best_home


@step
def _take_one_more(rules: Rules, state: State, tour: int) -> bool:
    """Add the most urgent waiting scooter that fits, or else the cheapest one that is spare."""
    best, best_prize, best_scooter = np.inf, 0, NOWHERE
    for scooter in range(len(state.size), len(state.tour_of)):
        donor = state.tour_of[scooter]
        if not rules.allowed[tour, scooter] or donor == tour:
            continue
        if donor != NOWHERE and state.size[donor] <= rules.min_stops[donor]:
            continue
        added, gap = cheapest_gap(rules, state, tour, scooter)
        prize = rules.prize[scooter] if donor == NOWHERE else 0
        change = added if donor == NOWHERE else added - removal_saving(rules, state, scooter)
        if (prize, -change) > (best_prize, -best) and stays_within_limits(
            rules, state, tour, scooter, added, gap
        ):
            best, best_prize, best_scooter = change, prize, scooter
    if best_scooter == NOWHERE:
        return False
    if state.tour_of[best_scooter] != NOWHERE:
        remove(rules, state, best_scooter)
    insert_cheapest(rules, state, tour, best_scooter)
    return True


@step
def complete_short_tours(rules: Rules, state: State) -> None:
    """Bring each touched tour up to its least size, or give it up."""
    for tour in state.touched[: state.counts[TOUCHED]]:
        while 0 < state.size[tour] < rules.min_stops[tour]:
            if not _take_one_more(rules, state, tour):
                while state.size[tour]:
                    remove(rules, state, np.int64(state.ring[tour, 1]))  # type: ignore[arg-type]


@kernel
def fill(rules: Rules, state: State, by_urgency: np.ndarray) -> None:
    """Collect waiting scooters until no tour can simply take one in, and no idle charger."""
    progress = True
    while progress:
        progress = False
        for scooter in by_urgency:
            if state.tour_of[scooter] != NOWHERE:
                continue
            targets, _ = list_tours_with_room(rules, state)
            if insert_in_best(rules, state, scooter, targets, 0.0, False) == np.inf:
                open_tour(rules, state, scooter, len(by_urgency), 0.0, False)
                complete_short_tours(rules, state)
            progress |= conclude(rules, state, -np.finfo(np.float64).max)

"""Finding tours for scooters that have none: opening homes, and honouring `min_stops`.

A `hopeful` insertion may break a tour's limits for now: the way home may lead over a further stop.
"""

import numpy as np

from ..chance import chance
from ..jit import kernel, leaf, signed, step
from ..rules import Rules
from ..state import BUSY, NOWHERE, TOUCHED, State
from .edits import insert, is_acceptable, keep, list_waiting, remove, undo
from .rings import cheapest_gap, detour, fits_in_gap, may_fit

SKIP_TOUR = 0.02  # now and then the best tour is overlooked, or greed would repeat itself
SKIP_HOME = 0.3
HOMES_TRIED = 8


@leaf
def has_room(rules: Rules, state: State, tour: int) -> bool:
    return (state.size[tour] > 0) & may_fit(rules, state, tour, tour, 1, 0.0)


@leaf
def best_place(
    rules: Rules, state: State, scooter: int, targets: int, skip: float, hopeful: bool
) -> tuple[float, int, int]:
    """The least that `scooter` adds to any of the targets, or inf; and that tour and gap."""
    best, best_tour, best_gap = np.inf, NOWHERE, 0
    for tour in state.targets[:targets]:
        if not rules.allowed[tour, scooter]:
            continue
        added, gap = cheapest_gap(rules, state, tour, scooter)
        heeded = (best_tour == NOWHERE) | (not chance(state.rng, skip))
        if (
            (added < best)
            & heeded
            & (hopeful | fits_in_gap(rules, state, tour, scooter, added, gap))
        ):
            best, best_tour, best_gap = added, tour, gap
    return best, best_tour, best_gap


@leaf
def idle_home(
    rules: Rules, state: State, scooter: int, need: int, skip: float, hopeful: bool
) -> int:
    """The nearest that could fetch `scooter` and has room for `need`, or else the most room.
    One who may `skip` homes also gives up early."""
    best_room, best_home, tried = 0, NOWHERE, 0
    for rank in range(len(state.size) if state.counts[BUSY] < rules.max_tours else 0):
        home = signed(rules.near_homes[scooter, rank])
        if state.size[home] or not rules.allowed[home, scooter]:
            continue
        tried += 1
        room, trip = min(rules.capacity[home], need), detour(rules.cost, home, scooter, home)
        if (
            room > best_room
            and rules.capacity[home] >= rules.min_stops[home]
            and (hopeful or fits_in_gap(rules, state, home, scooter, trip, 0))
        ):
            best_home = home
            best_room = best_room if chance(state.rng, skip) else room
        if best_room == need or (skip and tried >= HOMES_TRIED and state.saved_size[home] < 0):
            break
    return best_home


@leaf
def place_now(state: State, stop: int) -> int:
    """Also in a tour that this move has edited."""
    ring, place = state.ring[state.tour_of[stop]], 1
    while ring[place] != stop:
        place += 1
    return place


@leaf
def _take_one_more(rules: Rules, state: State, tour: int, candidates: np.ndarray) -> bool:
    """Add the most urgent waiting scooter that fits, or else the cheapest one that is spare."""
    best, best_prize, best_scooter, best_gap = np.inf, 0, NOWHERE, 0
    for scooter in candidates:
        donor = state.tour_of[scooter]
        if not rules.allowed[tour, scooter] or donor == tour:
            continue
        if donor != NOWHERE and state.size[donor] <= rules.min_stops[donor]:
            continue
        added, gap = cheapest_gap(rules, state, tour, scooter)
        if not fits_in_gap(rules, state, tour, scooter, added, gap):
            continue
        prize = rules.prize[scooter] if donor == NOWHERE else 0
        if donor != NOWHERE:
            ring, place = state.ring[donor], place_now(state, scooter)
            added -= detour(rules.cost, ring[place - 1], scooter, ring[place + 1])
        if (prize, -added) > (best_prize, -best):
            best, best_prize, best_scooter, best_gap = added, prize, signed(scooter), gap
    if best_scooter == NOWHERE:
        return False
    if state.tour_of[best_scooter] != NOWHERE:
        remove(rules, state, state.tour_of[best_scooter], place_now(state, best_scooter))
    insert(rules, state, tour, best_gap, best_scooter)
    return True


@step
def complete(rules: Rules, state: State, tour: int, candidates: np.ndarray) -> None:
    """Bring a tour up to its least size from among the candidates, or give it up."""
    while 0 < state.size[tour] < rules.min_stops[tour]:
        if not _take_one_more(rules, state, tour, candidates):
            for place in range(state.size[tour], 0, -1):
                remove(rules, state, tour, place)


@kernel
def fill(rules: Rules, state: State, by_urgency: np.ndarray) -> None:
    """Collect waiting scooters until no tour can simply take one in, and no idle charger."""
    list_waiting(state)
    progress = True
    while progress:
        progress = False
        for node in by_urgency:
            scooter, targets = signed(node), 0
            if state.tour_of[scooter] != NOWHERE:
                continue
            for tour in range(len(state.size)):
                state.targets[targets] = tour
                targets += has_room(rules, state, tour)
            _, tour, gap = best_place(rules, state, scooter, targets, 0.0, False)
            if tour == NOWHERE:
                tour = idle_home(rules, state, scooter, len(by_urgency), 0.0, False)
            if tour != NOWHERE:
                insert(rules, state, tour, gap, scooter)
                complete(rules, state, tour, by_urgency)
            if state.counts[TOUCHED] and is_acceptable(rules, state, -np.finfo(np.float64).max):
                keep(state)
                progress = True
            else:
                undo(state)

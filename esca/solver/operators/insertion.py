"""Greedy cheapest insertion: finding or opening a tour for a scooter that has none.

With `allow_infeasible`, a tour may break its limits until a further stop shortens the way home.
"""

import numpy as np

from ..compiled import CompiledInstance
from ..feasibility import fits_in_gap, may_fit, penalty_in_gap, penalty_now
from ..jit import kernel, leaf, signed, step
from ..reloads import detour
from ..rng import bernoulli
from ..state import BUSY, EDITED, NOWHERE, State
from .deltas import cheapest_gap, quickest_gap
from .edits import insert, is_acceptable, keep, list_waiting, remove, undo

SKIP_TOUR = 0.02  # "blinks": without them, greedy insertion would repeat itself
SKIP_HOME = 0.3
HOMES_TRIED = 8


@leaf
def has_room(instance: CompiledInstance, state: State, tour: int) -> bool:
    return (state.size[tour] > 0) & may_fit(instance, state, tour, tour, 1, 0.0)


@leaf
def best_place(
    instance: CompiledInstance,
    state: State,
    scooter: int,
    targets: int,
    skip: float,
    allow_infeasible: bool,
) -> tuple[float, int, int]:
    """Return the least that `scooter` adds to a target tour (or inf), that tour, and the gap."""
    best, best_tour, best_gap = np.inf, NOWHERE, 0
    for tour in state.targets[:targets]:
        if not instance.allowed[tour, scooter]:
            continue
        added, gap = cheapest_gap(instance, state, tour, scooter)
        heeded = (best_tour == NOWHERE) | (not bernoulli(state.rng, skip))
        fits = allow_infeasible | fits_in_gap(instance, state, tour, scooter, added, gap)
        if len(instance.driving) and not fits and added < best:
            added, gap = quickest_gap(instance, state, tour, scooter)
            fits = fits_in_gap(instance, state, tour, scooter, added, gap)
        if len(instance.overrun_weights) and added < best:
            after = penalty_in_gap(instance, state, tour, scooter, added, gap)
            added += after - penalty_now(instance, state, tour)
        if (added < best) & heeded & fits:
            best, best_tour, best_gap = added, tour, gap
    return best, best_tour, best_gap


@leaf
def idle_home(
    instance: CompiledInstance,
    state: State,
    scooter: int,
    need: int,
    skip: float,
    allow_infeasible: bool,
) -> int:
    """Return the nearest idle home that can fetch `scooter` and has room for `need` stops.

    Failing that, it is the one with most room. Each is passed over with probability `skip`.
    """
    best_room, best_home, tried = 0, NOWHERE, 0
    for rank in range(len(state.size) if state.counts[BUSY] < instance.max_tours else 0):
        home = signed(instance.near_homes[scooter, rank])
        if state.size[home] or not instance.allowed[home, scooter]:
            continue
        tried += 1
        room, trip = min(instance.max_size[home], need), detour(instance.cost, home, scooter, home)
        if (
            room > best_room
            and instance.max_size[home] >= instance.chargers.min_stops[home]
            and (allow_infeasible or fits_in_gap(instance, state, home, scooter, trip, 0))
        ):
            best_home = home
            best_room = best_room if bernoulli(state.rng, skip) else room
        if best_room == need or (skip and tried >= HOMES_TRIED and state.saved_size[home] < 0):
            break
    return best_home


@leaf
def current_position(state: State, stop: int) -> int:
    """Return a stop's position, also in a tour that the present move has edited."""
    route, position = state.route[state.tour_of[stop]], 1
    while route[position] != stop:
        position += 1
    return position


@leaf
def _take_one_more(
    instance: CompiledInstance, state: State, tour: int, candidates: np.ndarray
) -> bool:
    """Add the waiting scooter with the highest prize, or else one that another tour can spare."""
    best, best_prize, best_scooter, best_gap = np.inf, 0, NOWHERE, 0
    for scooter in candidates:
        donor = state.tour_of[scooter]
        if not instance.allowed[tour, scooter] or donor == tour:
            continue
        if donor != NOWHERE and state.size[donor] <= instance.chargers.min_stops[donor]:
            continue
        added, gap = cheapest_gap(instance, state, tour, scooter)
        if not fits_in_gap(instance, state, tour, scooter, added, gap):
            continue
        prize = instance.prize[scooter] if donor == NOWHERE else 0
        if donor != NOWHERE:
            route, position = state.route[donor], current_position(state, scooter)
            added -= detour(instance.cost, route[position - 1], scooter, route[position + 1])
        if (prize, -added) > (best_prize, -best):
            best, best_prize, best_scooter, best_gap = added, prize, signed(scooter), gap
    if best_scooter == NOWHERE:
        return False
    if state.tour_of[best_scooter] != NOWHERE:
        remove(instance, state, state.tour_of[best_scooter], current_position(state, best_scooter))
    insert(instance, state, tour, best_gap, best_scooter)
    return True


@step
def complete(instance: CompiledInstance, state: State, tour: int, candidates: np.ndarray) -> None:
    """Bring a tour up to `min_stops` from among the candidates, or else empty it."""
    while 0 < state.size[tour] < instance.chargers.min_stops[tour]:
        if not _take_one_more(instance, state, tour, candidates):
            for position in range(state.size[tour], 0, -1):
                remove(instance, state, tour, position)


@kernel
def fill(instance: CompiledInstance, state: State, by_prize: np.ndarray) -> None:
    """Insert waiting scooters, in this order, until no tour and no idle charger can take one."""
    list_waiting(state)
    progress = True
    while progress:
        progress = False
        for node in by_prize:
            scooter, targets = signed(node), 0
            if state.tour_of[scooter] != NOWHERE:
                continue
            for tour in range(len(state.size)):
                state.targets[targets] = tour
                targets += has_room(instance, state, tour)
            _, tour, gap = best_place(instance, state, scooter, targets, 0.0, False)
            if tour == NOWHERE:
                tour = idle_home(instance, state, scooter, len(by_prize), 0.0, False)
            if tour != NOWHERE:
                insert(instance, state, tour, gap, scooter)
                complete(instance, state, tour, by_prize)
            if state.counts[EDITED] and is_acceptable(instance, state, -np.finfo(np.float64).max):
                keep(state)
                progress = True
            else:
                undo(state)

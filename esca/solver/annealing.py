"""The simulated annealing kernel: sweeps of moves under a falling temperature."""

from enum import IntEnum

import numpy as np

from .compiled import CompiledInstance
from .feasibility import penalty_now
from .jit import kernel, leaf
from .operators.assignment import reassign_homes, reassign_stops
from .operators.cross_exchange import cross_exchange
from .operators.cyclic_exchange import cyclic_exchange, replace_stop
from .operators.edits import is_acceptable, keep, list_waiting, undo
from .operators.home_exchange import home_exchange
from .operators.intra_route import or_opt, two_opt
from .operators.linear_assignment import AssignmentWorkspace
from .operators.string_removal import string_removal
from .rng import draw_attempt, random_fraction
from .state import EDITED, NOWHERE, PRIZE_WON, WAITING, State

WEIGHT_GROWTH, WEIGHT_DECAY, WEIGHT_RANGE = 1.05, 0.99, 1e4  # the first two are for each sweep


class Move(IntEnum):
    REPLACE_STOP = 0
    CYCLIC_EXCHANGE = 1
    HOME_EXCHANGE = 2
    CROSS_EXCHANGE = 3
    STRING_REMOVAL = 4
    TWO_OPT = 5
    OR_OPT = 6
    REASSIGN_STOPS = 7
    REASSIGN_HOMES = 8


@leaf
def _propose(
    move: int,
    instance: CompiledInstance,
    state: State,
    workspace: AssignmentWorkspace,
    scooter: int,
    limit: float,
) -> float:
    if move == Move.CYCLIC_EXCHANGE:
        return cyclic_exchange(instance, state, scooter, limit)
    if move == Move.HOME_EXCHANGE:
        return home_exchange(instance, state, scooter, limit)
    if move == Move.CROSS_EXCHANGE:
        return cross_exchange(instance, state, scooter, limit)
    if move == Move.TWO_OPT:
        return two_opt(instance, state, scooter, limit)
    if move == Move.OR_OPT:
        return or_opt(instance, state, scooter, limit)
    if move == Move.STRING_REMOVAL:
        return string_removal(instance, state, scooter, limit)
    if move == Move.REASSIGN_STOPS:
        return reassign_stops(instance, state, workspace)
    if move == Move.REASSIGN_HOMES:
        return reassign_homes(instance, state, workspace)
    return replace_stop(instance, state, scooter, limit) if state.counts[WAITING] else 0.0


@leaf
def _update_weights(instance: CompiledInstance, state: State) -> int:
    """Raise the weight of each tour that exceeds a limit, and count those. Lower the others."""
    weights, least, overruns = instance.overrun_weights, instance.least_weight, 0
    for tour in range(len(weights)):
        exceeds = penalty_now(instance, state, tour) > 0
        weight = weights[tour] * (WEIGHT_GROWTH if exceeds else WEIGHT_DECAY)
        weights[tour] = min(max(weight, least), WEIGHT_RANGE * least)
        overruns += exceeds
    return overruns


@kernel
def anneal(
    instance: CompiledInstance,
    state: State,
    workspace: AssignmentWorkspace,
    mix: np.ndarray,
    temperatures: np.ndarray,
) -> float:
    """Make one sweep at each temperature, and return the change in length that was predicted.

    `mix` says how often a sweep tries each move, on average.
    """
    total = 0.0
    for temperature in temperatures:
        list_waiting(state)
        if len(instance.overrun_weights):
            overruns = _update_weights(instance, state)
            if not overruns and state.counts[WAITING] <= instance.may_wait:
                break
        for move in range(len(mix)):
            for _ in range(int(mix[move] + random_fraction(state.rng))):
                scooter, limit = draw_attempt(instance, state, temperature)
                # Most operators predict only lengths, though a move may also end a penalty.
                relief, tour = 0.0, state.tour_of[scooter]
                if move != Move.STRING_REMOVAL and tour != NOWHERE:
                    relief = penalty_now(instance, state, tour)
                change = _propose(move, instance, state, workspace, scooter, limit + relief)
                if not state.counts[EDITED]:
                    continue
                if change < np.inf and is_acceptable(instance, state, limit):
                    lost_some = state.counts[PRIZE_WON] < 0
                    keep(state)
                    total += change
                    if lost_some:
                        list_waiting(state)
                else:
                    undo(state)
    return total

"""The simulated annealing kernel: sweeps of moves under a falling temperature."""

from enum import IntEnum

import numpy as np

from .compiled import CompiledInstance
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
from .state import EDITED, PRIZE_WON, WAITING, State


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
        for scooter in state.waiting[: state.counts[WAITING]]:
            instance.prize[scooter] += instance.absence_penalty
        for move in range(len(mix)):
            for _ in range(int(mix[move] + random_fraction(state.rng))):
                scooter, limit = draw_attempt(instance, state, temperature)
                change = _propose(move, instance, state, workspace, scooter, limit)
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

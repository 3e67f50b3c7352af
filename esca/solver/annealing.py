"""The annealer: sweeps of moves under a falling temperature."""

from enum import IntEnum

import numpy as np

from .chance import attempt, fraction
from .jit import kernel, leaf
from .moves.edits import is_acceptable, keep, list_waiting, undo
from .moves.exchanges import admit, pass_on
from .moves.matching import Table
from .moves.reassignment import reassign_homes, reassign_stops
from .moves.rebuilding import rebuild
from .moves.reshaping import reverse, shift, swap_homes, swap_runs
from .rules import Rules
from .state import PRIZE_WON, TOUCHED, WAITING, State


class Move(IntEnum):
    ADMIT = 0
    PASS_ON = 1
    SWAP_HOMES = 2
    SWAP_RUNS = 3
    REBUILD = 4
    REVERSE = 5
    SHIFT = 6
    REASSIGN_STOPS = 7
    REASSIGN_HOMES = 8


@leaf
def _propose(
    move: int, rules: Rules, state: State, table: Table, scooter: int, limit: float
) -> float:
    if move == Move.PASS_ON:
        return pass_on(rules, state, scooter, limit)
    if move == Move.SWAP_HOMES:
        return swap_homes(rules, state, scooter, limit)
    if move == Move.SWAP_RUNS:
        return swap_runs(rules, state, scooter, limit)
    if move == Move.REVERSE:
        return reverse(rules, state, scooter, limit)
    if move == Move.SHIFT:
        return shift(rules, state, scooter, limit)
    if move == Move.REBUILD:
        return rebuild(rules, state, scooter, limit)
    if move == Move.REASSIGN_STOPS:
        return reassign_stops(rules, state, table)
    if move == Move.REASSIGN_HOMES:
        return reassign_homes(rules, state, table)
    return admit(rules, state, scooter, limit) if state.counts[WAITING] else 0.0


@kernel
def anneal(
    rules: Rules, state: State, table: Table, mix: np.ndarray, temperatures: np.ndarray
) -> float:
    """One sweep at each temperature. `mix` says how often a sweep tries each move, on average.

    Returns the change in length that the moves predicted.
    """
    total = 0.0
    for temperature in temperatures:
        list_waiting(state)
        for scooter in state.waiting[: state.counts[WAITING]]:
            rules.prize[scooter] += rules.impatience
        for move in range(len(mix)):
            for _ in range(int(mix[move] + fraction(state.rng))):
                scooter, limit = attempt(rules, state, temperature)
                change = _propose(move, rules, state, table, scooter, limit)
                if not state.counts[TOUCHED]:
                    continue
                if change < np.inf and is_acceptable(rules, state, limit):
                    lost_some = state.counts[PRIZE_WON] < 0
                    keep(state)
                    total += change
                    if lost_some:
                        list_waiting(state)
                else:
                    undo(state)
    return total

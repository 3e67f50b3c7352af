"""The annealer: sweeps of moves under a falling temperature."""

from typing import NamedTuple

from .chance import acceptance_limit, attempt, chance
from .jit import kernel, leaf
from .moves.exchanges import admit, relocate, swap_three, swap_two
from .moves.matching import Table
from .moves.reassignment import reassign_homes, reassign_stops
from .moves.rebuilding import rebuild
from .moves.reshaping import reverse, swap_homes, swap_tails
from .state import NOWHERE, WAITING, Rules, State


class Mix(NamedTuple):
    """How often a sweep tries each move. The last two are chances."""

    swap_two: int
    swap_three: int
    relocate: int
    swap_homes: int
    reverse: int
    swap_tails: int
    rebuild: int
    reassign_stops: float
    reassign_homes: float


@leaf
def list_waiting(state: State) -> int:
    count = 0
    for scooter in range(len(state.size), len(state.tour_of)):
        if state.tour_of[scooter] == NOWHERE:
            state.waiting[count] = scooter
            count += 1
    state.counts[WAITING] = count
    return count


@kernel
def anneal(
    rules: Rules,
    state: State,
    table: Table,
    mix: Mix,
    hot: float,
    cold: float,
    sweeps: int,
    first: int,
    last: int,
) -> float:
    """Sweeps `first` up to `last` of a geometric cooling from `hot` to `cold` over `sweeps`.

    Returns the change in length that the moves predicted.
    """
    rng, change = state.rng, 0.0
    for sweep in range(first, last):
        temperature = hot * (cold / hot) ** ((sweep + 0.5) / sweeps)
        for _ in range(list_waiting(state)):
            change += admit(rules, state, acceptance_limit(rng, temperature))
        for _ in range(mix.swap_two):
            change += swap_two(rules, state, *attempt(rules, state, temperature))
        for _ in range(mix.swap_three):
            change += swap_three(rules, state, *attempt(rules, state, temperature))
        for _ in range(mix.swap_homes):
            change += swap_homes(rules, state, *attempt(rules, state, temperature))
        for _ in range(mix.swap_tails):
            change += swap_tails(rules, state, *attempt(rules, state, temperature))
        for _ in range(mix.rebuild):
            change += rebuild(rules, state, *attempt(rules, state, temperature))
        for _ in range(mix.reverse):
            change += reverse(rules, state, *attempt(rules, state, temperature))
        for _ in range(mix.relocate):
            change += relocate(rules, state, *attempt(rules, state, temperature))
        if chance(rng, mix.reassign_stops):
            change += reassign_stops(rules, state, table)
        if chance(rng, mix.reassign_homes):
            change += reassign_homes(rules, state, table)
    return change

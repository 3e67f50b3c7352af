"""One run of the annealer: which moves it tries how often, and at what temperatures."""

import math

import numpy as np

from ..cancellation import checkpoint
from .annealing import Move, anneal
from .moves.edits import add_reloads
from .moves.matching import Table
from .problem import Tours
from .rules import Rules
from .schedule import COLD, HOT, SHORT_TOUR, stops_per_tour
from .state import State, make_state, tours_of

SWEEP = {
    Move.PASS_ON: 130,
    Move.SWAP_HOMES: 150,
    Move.SWAP_RUNS: 50,
    Move.REBUILD: 45,
    Move.REVERSE: 6,
    Move.SHIFT: 6,
    Move.REASSIGN_STOPS: 0.25,
    Move.REASSIGN_HOMES: 0.15,
}
# How a move's count changes with the stops in a tour, as a power of their number.
GROWS_WITH_TOURS = {
    Move.REVERSE: 1.5,
    Move.SHIFT: 1.5,
    Move.SWAP_RUNS: 0.75,
    Move.PASS_ON: -0.7,
    Move.SWAP_HOMES: -0.6,
}
SWEEP_COUNTS_FOR = {6: 970, 9: 800, 40: 760, 160: 2400}  # moves, by stops in a tour
WAITING_COSTS, RELOADS_COST = 1.25, 1.7
USUAL_TOURS = 64
MOST_ADMITTED = 60
SWEEPS_AT_ONCE = 500  # a kernel cannot be interrupted, and these take a fraction of a second


def cooled(
    rules: Rules, table: Table, tours: Tours, hot: float, cold: float, moves: float, seed: int
) -> Tours:
    state = ready_state(rules, tours, seed)
    waiting = int((state.tour_of < 0).sum())
    sweeps = max(1, round(moves / _moves_per_sweep(rules, tours, waiting)))
    heats = hot * (cold / hot) ** ((np.arange(sweeps) + 0.5) / sweeps)
    temperatures, mix = _temperatures(rules, state, heats), _mix(rules, tours, waiting)
    leg = float(_mean_leg(state))
    # A cold run must end with all the scooters that it began with.
    forfeit = rules.forfeit * leg if cold > 2 * COLD else math.inf
    rules = rules._replace(forfeit=forfeit, reward=rules.reward * leg)
    for batch in np.array_split(temperatures, math.ceil(sweeps / SWEEPS_AT_ONCE)):
        checkpoint()
        anneal(rules, state, table, mix, batch)
    return tours_of(state)


def ready_state(rules: Rules, tours: Tours, seed: int) -> State:
    state = make_state(rules, tours, seed)
    if rules.has_crews:
        add_reloads(rules, state)
    return state


def _mix(rules: Rules, tours: Tours, waiting: int) -> np.ndarray:
    mix = np.array([SWEEP.get(move, 0) for move in Move], float)
    for move, power in GROWS_WITH_TOURS.items():
        mix[move] *= max(1, stops_per_tour(tours) / SHORT_TOUR) ** power
    # An exact assignment costs as much as its table is large.
    rows = max(len(tours), 1)
    mix[Move.REASSIGN_STOPS] *= min(2, USUAL_TOURS**2 / rows**2)
    mix[Move.REASSIGN_HOMES] *= min(1, USUAL_TOURS**2 / rows / len(rules.capacity))
    mix[Move.ADMIT] = min(5 * waiting, MOST_ADMITTED)
    return mix


def _moves_per_sweep(rules: Rules, tours: Tours, waiting: int) -> float:
    """What a sweep counts for. Longer tours need more sweeps, until each costs too much."""
    stops = sum(map(len, tours.values())) / max(len(tours), 1)
    usual = np.interp(stops, [*SWEEP_COUNTS_FOR], [*SWEEP_COUNTS_FOR.values()])
    return (
        float(usual) * (WAITING_COSTS if waiting else 1) * (RELOADS_COST if rules.has_crews else 1)
    )


def _mean_leg(state: State) -> float:
    legs = state.size.sum() + np.count_nonzero(state.size)
    return max(state.length.sum() / max(legs, 1), 1e-9)


def _temperatures(rules: Rules, state: State, heats: np.ndarray) -> np.ndarray:
    """Where homes are far off, the legs between stops are much shorter than the mean leg. The
    colder it gets, the more they alone are left to decide."""
    busy, stops = np.flatnonzero(state.size), int(state.size.sum())
    first, last = state.ring[busy, 1], state.ring[busy, state.size[busy]]
    between = state.length.sum() - rules.cost[busy, first].sum() - rules.cost[last, busy].sum()
    mean_leg = _mean_leg(state)
    fineness = np.clip(2 * between / max(stops - len(busy), 1) / mean_leg, 0.1, 1)
    coldness = (np.log(heats / HOT) / np.log(COLD / HOT)).clip(0, 1)
    # Rounded, so that processors that differ in a logarithm's last bit agree.
    return (mean_leg * heats * fineness**coldness).astype(np.float32).astype(float)

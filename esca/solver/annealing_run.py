"""One run of simulated annealing: which moves it tries how often, and at what temperatures."""

import math

import numpy as np

from ..cancellation import checkpoint
from .annealing import Move, anneal
from .compiled import CompiledInstance
from .model import Tours
from .operators.edits import add_reloads
from .operators.linear_assignment import AssignmentWorkspace
from .schedule import COLD, HOT, SHORT_TOUR, stops_per_tour
from .state import State, make_state, tours_of

MOVES_PER_SWEEP = {
    Move.CYCLIC_EXCHANGE: 130,
    Move.HOME_EXCHANGE: 150,
    Move.CROSS_EXCHANGE: 50,
    Move.STRING_REMOVAL: 45,
    Move.TWO_OPT: 6,
    Move.OR_OPT: 6,
    Move.REASSIGN_STOPS: 0.25,
    Move.REASSIGN_HOMES: 0.15,
}
# How a move's count changes with the stops in a tour, as a power of their number.
GROWTH_EXPONENTS = {
    Move.TWO_OPT: 1.5,
    Move.OR_OPT: 1.5,
    Move.CROSS_EXCHANGE: 0.75,
    Move.CYCLIC_EXCHANGE: -0.7,
    Move.HOME_EXCHANGE: -0.6,
}
# The moves of the budget that a sweep uses up, by stops in a tour, and factors on that.
SWEEP_COST = {6: 970, 9: 640, 40: 608, 160: 1920}
WAITING_FACTOR, RELOADS_FACTOR = 1.25, 1.7
USUAL_TOURS = 64
MAX_REPLACEMENTS = 60
SWEEPS_AT_ONCE = 500  # a kernel cannot be interrupted, and these take a fraction of a second


def run_annealing(
    instance: CompiledInstance,
    workspace: AssignmentWorkspace,
    tours: Tours,
    hot: float,
    cold: float,
    moves: float,
    seed: int,
) -> Tours:
    """Cool geometrically from the relative temperature `hot` to `cold`, in about so many moves."""
    state = initial_state(instance, tours, seed)
    waiting = int((state.tour_of < 0).sum())
    sweeps = max(1, round(moves / _sweep_cost(instance, tours, waiting)))
    relative = hot * (cold / hot) ** ((np.arange(sweeps) + 0.5) / sweeps)
    leg, mix = _mean_leg(state), _mix(instance, tours, waiting)
    temperatures = _temperatures(instance, state, relative, leg)
    # A cold run must end with all the scooters that it began with.
    drop_penalty = instance.drop_penalty * leg if cold > 2 * COLD else math.inf
    instance = instance._replace(drop_penalty=drop_penalty)
    for batch in np.array_split(temperatures, math.ceil(sweeps / SWEEPS_AT_ONCE)):
        checkpoint()
        anneal(instance, state, workspace, mix, batch)
    return tours_of(state)


def initial_state(instance: CompiledInstance, tours: Tours, seed: int) -> State:
    state = make_state(instance, tours, seed)
    if instance.has_crews:
        add_reloads(instance, state)
    return state


def _mix(instance: CompiledInstance, tours: Tours, waiting: int) -> np.ndarray:
    """Return how often a sweep tries each move, for tours like these."""
    mix = np.array([MOVES_PER_SWEEP.get(move, 0) for move in Move], float)
    growth = max(1, stops_per_tour(tours) / SHORT_TOUR)
    for move, power in GROWTH_EXPONENTS.items():
        mix[move] *= growth**power
    # An exact assignment costs as much as its cost matrix is large.
    rows = max(len(tours), 1)
    mix[Move.REASSIGN_STOPS] *= min(2, USUAL_TOURS**2 / rows**2)
    mix[Move.REASSIGN_HOMES] *= min(1, USUAL_TOURS**2 / rows / len(instance.max_size))
    mix[Move.REPLACE_STOP] = min(5 * waiting, MAX_REPLACEMENTS)
    return mix


def _sweep_cost(instance: CompiledInstance, tours: Tours, waiting: int) -> float:
    """Return the moves that one sweep counts for. Longer tours get more sweeps, up to a point."""
    stops = sum(map(len, tours.values())) / max(len(tours), 1)
    usual = np.interp(stops, [*SWEEP_COST], [*SWEEP_COST.values()])
    return (
        float(usual)
        * (WAITING_FACTOR if waiting else 1)
        * (RELOADS_FACTOR if instance.has_crews else 1)
    )


def _mean_leg(state: State) -> float:
    legs = state.size.sum() + np.count_nonzero(state.size)
    return max(float(state.length.sum() / max(legs, 1)), 1e-9)


def _temperatures(
    instance: CompiledInstance, state: State, relative: np.ndarray, mean_leg: float
) -> np.ndarray:
    """Convert relative temperatures into lengths.

    Where homes are far off, the legs between stops are much shorter than the mean leg. Only those
    are left to decide late in a run, so the scale moves towards them as it cools.
    """
    busy, stops = np.flatnonzero(state.size), int(state.size.sum())
    first, last = state.route[busy, 1], state.route[busy, state.size[busy]]
    between = (
        state.length.sum() - instance.cost[busy, first].sum() - instance.cost[last, busy].sum()
    )
    fineness = np.clip(2 * between / max(stops - len(busy), 1) / mean_leg, 0.1, 1)
    coldness = (np.log(relative / HOT) / np.log(COLD / HOT)).clip(0, 1)
    # Rounded, so that processors that differ in a logarithm's last bit agree.
    return (mean_leg * relative * fineness**coldness).astype(np.float32).astype(float)

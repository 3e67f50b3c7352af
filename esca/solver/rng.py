"""Random draws from an explicit state, so that a seed repeats on any thread or machine."""

import math

import numpy as np

from .compiled import NEIGHBOURS, CompiledInstance
from .jit import leaf, signed
from .state import State

CLOSE = 24  # how many of its nearest nodes may become a scooter's next stop or its home
_EXPONENTIAL = np.array([round(-math.log((slot + 0.5) / 1024), 6) for slot in range(1024)])


@leaf
def random_below(rng: np.ndarray, bound: int) -> int:
    """Draw an integer in [0, bound) from the high bits of a linear congruential generator."""
    rng[0] = rng[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    # Unsigned, so that the compiler knows it for an index that cannot count from the end.
    return signed((rng[0] >> np.uint64(33)) * np.uint64(bound) >> np.uint64(31))


@leaf
def random_fraction(rng: np.ndarray) -> float:
    return random_below(rng, 1 << 20) / (1 << 20)


@leaf
def bernoulli(rng: np.ndarray, probability: float) -> bool:
    return random_fraction(rng) < probability


@leaf
def draw_attempt(instance: CompiledInstance, state: State, temperature: float) -> tuple[int, float]:
    """Draw a scooter to start a move from, and the worst change that Metropolis would accept.

    Drawing that limit before the move lets an operator give up early.
    """
    scooter = signed(instance.seed_weights[random_below(state.rng, len(instance.seed_weights))])
    exponential = _EXPONENTIAL[random_below(state.rng, len(_EXPONENTIAL))]
    return scooter, temperature * instance.temperature_scale[scooter] * exponential


@leaf
def one_of_nearest(rng: np.ndarray, nearest: np.ndarray, node: int, among: int = NEIGHBOURS) -> int:
    """Draw one of a node's nearest nodes, the nearer ones more often."""
    rank = random_below(rng, 1 + random_below(rng, min(among, nearest.shape[1])))
    return signed(nearest[node, rank])


@leaf
def random_stop(state: State, tour: int) -> int:
    place = 1 + random_below(state.rng, state.size[tour])
    return signed(state.route[tour, place])


@leaf
def draw_partner(instance: CompiledInstance, state: State, scooter: int) -> int:
    """Draw a stop of a tour that passes near `scooter`, or else return `scooter` itself."""
    node = one_of_nearest(state.rng, instance.near, scooter)
    tour = state.tour_of[node]
    if tour < 0 or state.size[tour] == 0:
        return scooter
    other = random_stop(state, tour)
    other = scooter if other < len(state.size) else other  # a reload
    return other if (node == tour) | bernoulli(state.rng, 0.25) else node

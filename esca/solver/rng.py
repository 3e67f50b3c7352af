"""Random draws from an explicit state, so that a seed repeats on any thread or machine."""

import math

import numpy as np

from .compiled import NEIGHBOURS, CompiledInstance
from .jit import leaf, signed
from .state import State

_EXPONENTIAL = np.array([round(-math.log((slot + 0.5) / 1024), 6) for slot in range(1024)])


@leaf
def random_below(rng: np.ndarray, bound: int) -> int:
    """A whole number in [0, bound), from the high bits of a 64-bit congruential generator."""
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
    """A scooter to start a move from, and the worst change that Metropolis accepts at that
    scooter's own temperature. Drawn first, the limit lets a move give up early."""
    scooter = signed(instance.seed_weights[random_below(state.rng, len(instance.seed_weights))])
    luck = _EXPONENTIAL[random_below(state.rng, len(_EXPONENTIAL))]
    return scooter, temperature * instance.temperature_scale[scooter] * luck


@leaf
def one_of_nearest(rng: np.ndarray, nearest: np.ndarray, node: int, among: int = NEIGHBOURS) -> int:
    """A node from `node`'s list, nearer ones more often."""
    rank = random_below(rng, 1 + random_below(rng, min(among, nearest.shape[1])))
    return signed(nearest[node, rank])


@leaf
def random_stop(state: State, tour: int) -> int:
    place = 1 + random_below(state.rng, state.size[tour])
    return signed(state.route[tour, place])


@leaf
def draw_partner(instance: CompiledInstance, state: State, scooter: int) -> int:
    """A stop of a tour that passes near `scooter`; the scooter itself when the draw finds none."""
    node = one_of_nearest(state.rng, instance.near, scooter)
    tour = state.tour_of[node]
    if tour < 0 or state.size[tour] == 0:
        return scooter
    other = random_stop(state, tour)
    other = scooter if other < len(state.size) else other  # a reload
    return other if (node == tour) | bernoulli(state.rng, 0.25) else node

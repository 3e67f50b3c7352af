"""Random draws from an explicit state, so that a seed repeats on any thread or machine."""

import math

import numpy as np

from .jit import leaf, signed
from .rules import NEIGHBOURS, Rules
from .state import State

_EXPONENTIAL = np.array([round(-math.log((slot + 0.5) / 1024), 6) for slot in range(1024)])


@leaf
def below(rng: np.ndarray, bound: int) -> int:
    """A whole number in [0, bound), from the high bits of a 64-bit congruential generator."""
    rng[0] = rng[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    # Unsigned, so that the compiler knows it for an index that cannot count from the end.
    return signed((rng[0] >> np.uint64(33)) * np.uint64(bound) >> np.uint64(31))


@leaf
def fraction(rng: np.ndarray) -> float:
    return below(rng, 1 << 20) / (1 << 20)


@leaf
def chance(rng: np.ndarray, probability: float) -> bool:
    return fraction(rng) < probability


@leaf
def attempt(rules: Rules, state: State, temperature: float) -> tuple[int, float]:
    """A scooter to start a move from, and the worst change that Metropolis accepts at that
    scooter's own temperature. Drawn first, the limit lets a move give up early."""
    scooter = signed(rules.lottery[below(state.rng, len(rules.lottery))])
    luck = _EXPONENTIAL[below(state.rng, len(_EXPONENTIAL))]
    return scooter, temperature * rules.warmth[scooter] * luck


@leaf
def one_of_nearest(rng: np.ndarray, nearest: np.ndarray, node: int, among: int = NEIGHBOURS) -> int:
    """A node from `node`'s list, nearer ones more often."""
    rank = below(rng, 1 + below(rng, min(among, nearest.shape[1])))
    return signed(nearest[node, rank])


@leaf
def any_stop(state: State, tour: int) -> int:
    place = 1 + below(state.rng, state.size[tour])
    return signed(state.ring[tour, place])


@leaf
def partner(rules: Rules, state: State, scooter: int) -> int:
    """A stop of a tour that passes near `scooter`; the scooter itself when the draw finds none."""
    node = one_of_nearest(state.rng, rules.near, scooter)
    tour = state.tour_of[node]
    if tour < 0 or state.size[tour] == 0:
        return scooter
    other = any_stop(state, tour)
    other = scooter if other < len(state.size) else other  # a reload
    return other if (node == tour) | chance(state.rng, 0.25) else node

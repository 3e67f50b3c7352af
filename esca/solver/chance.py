"""Random draws from an explicit state, so that a seed repeats on any thread or machine."""

import math

import numpy as np

from .jit import leaf
from .state import Rules, State

_EXPONENTIAL = np.array([round(-math.log((slot + 0.5) / 1024), 6) for slot in range(1024)])


@leaf
def below(rng: np.ndarray, bound: int) -> int:
    """A whole number in [0, bound), from the high bits of a 64-bit congruential generator."""
    rng[0] = rng[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(rng[0] >> np.uint64(33)) * bound) >> 31  # type: ignore[return-value]


@leaf
def chance(rng: np.ndarray, probability: float) -> bool:
    return below(rng, len(_EXPONENTIAL)) < probability * len(_EXPONENTIAL)


@leaf
def acceptance_limit(rng: np.ndarray, temperature: float) -> float:
    """The worst change that Metropolis accepts. Drawn first, it lets a move give up early."""
    return temperature * _EXPONENTIAL[below(rng, len(_EXPONENTIAL))]


@leaf
def any_scooter(state: State) -> int:
    homes = len(state.size)
    return homes + below(state.rng, len(state.tour_of) - homes)


@leaf
def attempt(rules: Rules, state: State, temperature: float) -> tuple[int, float]:
    """A scooter to start a move from, and the move's limit at that scooter's own temperature."""
    scooter = rules.lottery[below(state.rng, len(rules.lottery))]
    return scooter, acceptance_limit(state.rng, temperature * rules.warmth[scooter])


@leaf
def one_of_nearest(rng: np.ndarray, nearest: np.ndarray, node: int) -> int:
    """A node from `node`'s list, nearer ones more often."""
    rank = below(rng, 1 + below(rng, nearest.shape[1]))
    return np.int64(nearest[node, rank])  # type: ignore[return-value]


@leaf
def any_stop(state: State, tour: int) -> int:
    place = 1 + below(state.rng, state.size[tour])
    return np.int64(state.ring[tour, place])  # type: ignore[return-value]


@leaf
def partner(rules: Rules, state: State, scooter: int) -> int:
    """A stop of a tour that passes near `scooter`; the scooter itself when the draw finds none."""
    node = one_of_nearest(state.rng, rules.near, scooter)
    tour = state.tour_of[node]
    if tour < 0 or state.size[tour] == 0:
        return scooter
    return any_stop(state, tour) if node == tour or chance(state.rng, 0.25) else node

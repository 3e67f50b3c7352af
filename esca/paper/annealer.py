"""The study's simulated annealing, with its own encoding, move, acceptance rule and parameters."""

import math

import numpy as np

from ..solver import Tours
from ..solver.jit import kernel, leaf
from ..solver.rng import random_below
from .cases import CAPACITY, Case

START_TEMPERATURE, COOLING, ROUNDS, MOVES = 1000.0, 0.95, 20_000, 200


def anneal(case: Case, rng: np.random.Generator, rounds: int = ROUNDS) -> Tours:
    chargers, scooters = rng.permutation(case.homes), case.homes + rng.permutation(case.scooters)
    _anneal(case.metres, chargers, scooters, rng.integers(2**63, size=1, dtype=np.uint64), rounds)
    return split_into_tours(chargers, scooters)


def split_into_tours(chargers: np.ndarray, scooters: np.ndarray) -> Tours:
    """Give the first charger the first six scooters, and so on. Spare chargers get none."""
    starts = range(0, len(scooters), CAPACITY)
    return {
        int(chargers[m]): tuple(scooters[s : s + CAPACITY].tolist()) for m, s in enumerate(starts)
    }


@leaf
def _length(metres: np.ndarray, chargers: np.ndarray, scooters: np.ndarray, tour: int) -> float:
    here, total = chargers[tour], 0.0
    for index in range(CAPACITY * tour, min(CAPACITY * (tour + 1), len(scooters))):
        total += metres[here, scooters[index]]
        here = scooters[index]
    return total + metres[here, chargers[tour]]


@leaf
def _affected_length(
    metres: np.ndarray, chargers: np.ndarray, scooters: np.ndarray, a: int, b: int, c: int, d: int
) -> float:
    """Return the total length of tours a, b, c and d, counting a repeated one once."""
    total = _length(metres, chargers, scooters, a)
    total += _length(metres, chargers, scooters, b) if b != a else 0
    total += _length(metres, chargers, scooters, c) if c != a and c != b else 0
    return total + (_length(metres, chargers, scooters, d) if d != a and d != b and d != c else 0)


@leaf
def _non_adjacent(rng: np.ndarray, count: int) -> tuple[int, int]:
    while True:
        first, second = random_below(rng, count), random_below(rng, count)
        if abs(first - second) > 1 or count < 3:
            return first, second


@kernel
def _anneal(
    metres: np.ndarray, chargers: np.ndarray, scooters: np.ndarray, rng: np.ndarray, rounds: int
) -> None:
    temperature = START_TEMPERATURE
    for _ in range(rounds):
        for _ in range(MOVES):
            a, b = _non_adjacent(rng, len(chargers))
            i, j = _non_adjacent(rng, len(scooters))
            before = _affected_length(
                metres, chargers, scooters, a, b, i // CAPACITY, j // CAPACITY
            )
            chargers[a], chargers[b] = chargers[b], chargers[a]
            scooters[i], scooters[j] = scooters[j], scooters[i]
            delta = (
                _affected_length(metres, chargers, scooters, a, b, i // CAPACITY, j // CAPACITY)
                - before
            )
            # Once the temperature has all but underflowed, the exponent is infinite.
            if not (
                delta < 0 or random_below(rng, 2**30) < 2**30 / (1 + math.exp(delta / temperature))
            ):
                chargers[a], chargers[b] = chargers[b], chargers[a]
                scooters[i], scooters[j] = scooters[j], scooters[i]
        temperature *= COOLING

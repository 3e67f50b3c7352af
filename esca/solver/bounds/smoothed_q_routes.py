"""Smoothed q-route pricing for one home, by the forward-backward algorithm.

A log-sum-exp replaces the minimum over routes, so that the dual has a gradient. Each route weighs
exp(gain), where its gain is minus its reduced cost over the smoothing. The result only guides the
search for duals, so approximate arithmetic cannot make the bound invalid.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import kernel, leaf

LOG_ZERO = -1e30  # finite, so that differences are too


class QRouteTables(NamedTuple):
    """Each scooter has a slot for the leg to the home, then one for each of its other legs."""

    starts: np.ndarray  # each scooter's first slot
    opposite: np.ndarray  # the slot at the leg's other end
    gains: np.ndarray  # of driving through each slot
    arriving: np.ndarray  # [step % 2, slot]: the log weight of the routes that arrive by it
    weights: np.ndarray  # [step, slot]: that weight, relative to the second heaviest slot's
    heaviest: np.ndarray  # [step, scooter]: the heaviest slot, whose entry in `weights` is 0
    ratio: np.ndarray  # [step, scooter]: the second heaviest's weight over the heaviest's
    rest: np.ndarray  # [step, scooter]: the sum of its slots' `weights`
    ending: np.ndarray  # the logarithm of the weight of all routes that end at each scooter
    driven: np.ndarray


def make_tables(starts: np.ndarray, opposite: np.ndarray, capacity: int) -> QRouteTables:
    slots, table = len(opposite), (capacity, len(starts) - 1)
    return QRouteTables(
        starts.astype(np.uint32),  # unsigned, so that numba skips checks for negative indices
        opposite.astype(np.uint32),
        np.empty(slots),
        np.empty((2, slots)),
        np.empty((capacity, slots)),
        np.empty(table, np.uint32),
        np.empty(table),
        np.empty(table),
        np.empty(len(starts) - 1),
        np.empty(slots),
    )


@leaf
def _exp(power: float) -> float:
    """Approximate exp(power) for power <= 0. Unlike `math.exp`, it lets loops be vectorised."""
    x = max(power, -32.0) / 32
    value = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(5):
        value *= value
    return value


@leaf
def _normalise(work: QRouteTables, step: int) -> None:
    """Fill this step's `weights`, `heaviest` and `ratio` from the log weights in `arriving`."""
    arriving, weights, ratio = work.arriving[step % 2], work.weights[step], work.ratio[step]
    for scooter in range(len(ratio)):
        home, end = work.starts[scooter], work.starts[scooter + 1]
        best, top, second = home, 2 * LOG_ZERO, 2 * LOG_ZERO
        for slot in range(home, end):
            second = max(second, min(top, arriving[slot]))
            best = slot if arriving[slot] > top else best
            top = max(top, arriving[slot])
        for slot in range(home, end):
            weights[slot] = arriving[slot] - second
        weights[best], work.heaviest[step, scooter], ratio[scooter] = LOG_ZERO, best, second - top
        work.ending[scooter] = second
    for slot in range(len(weights)):
        weights[slot] = _exp(weights[slot])
    for scooter in range(len(ratio)):
        ratio[scooter] = _exp(ratio[scooter])


@kernel
def forward_pass(work: QRouteTables, min_stops: int) -> None:
    """Sum the weights of all routes. All end at the last step, so a short one starts late."""
    capacity = len(work.weights)
    for slot in range(len(work.gains)):
        work.arriving[0, slot] = LOG_ZERO
    for step in range(capacity):
        arriving, following = work.arriving[step % 2], work.arriving[1 - step % 2]
        for home in work.starts[:-1]:
            arriving[home] = work.gains[home] if capacity - step >= min_stops else LOG_ZERO
        _normalise(work, step)
        weights = work.weights[step]
        for scooter in range(len(work.ending)):
            home, end = work.starts[scooter], work.starts[scooter + 1]
            best, ratio, rest = work.heaviest[step, scooter], work.ratio[step, scooter], 0.0
            for slot in range(home, end):
                rest += weights[slot]
            whole, unit = arriving[best] + math.log(1 + rest * ratio), ratio / (1 + rest * ratio)
            # To exclude 2-cycles, a route may not leave by the slot that it arrived by.
            for slot in range(home, end):
                part = weights[slot] * unit
                fewer = part * (1 - part / 2) / (1 - part * (1 - part / 6))  # -log(1 - part)
                following[work.opposite[slot]] = whole - fewer + work.gains[slot]
            others = work.ending[scooter] + math.log(rest)
            following[work.opposite[best]] = others + work.gains[best]
            work.ending[scooter], work.rest[step, scooter] = whole, rest


@kernel
def backward_pass(work: QRouteTables, ending: np.ndarray) -> None:
    """Fill `driven` with each slot's flow, given how many routes end at each scooter."""
    last = len(work.weights) - 1
    for slot in range(len(work.gains)):
        work.driven[slot] = work.arriving[last % 2, slot] = 0.0
    for step in range(last, -1, -1):
        leaving, earlier = work.arriving[step % 2], work.arriving[1 - step % 2]
        weights = work.weights[step]
        for scooter in range(len(ending)):
            home, end = work.starts[scooter], work.starts[scooter + 1]
            best, ratio = work.heaviest[step, scooter], work.ratio[step, scooter]
            whole, leaving[home] = 1 + work.rest[step, scooter] * ratio, 0.0
            turned, leaving[best] = leaving[best] / work.rest[step, scooter], 0.0
            onward = ending[scooter] / whole if step == last else 0.0
            for slot in range(home, end):
                leaving[slot] /= whole - weights[slot] * ratio
                onward += leaving[slot]
            for slot in range(home, end):
                part = weights[slot] * (ratio * (onward - leaving[slot]) + turned)
                part = onward if slot == best else part
                work.driven[slot] += part
                earlier[work.opposite[slot]] = part
    for scooter in range(len(ending)):
        work.driven[work.starts[scooter]] += ending[scooter]

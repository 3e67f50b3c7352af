"""Quasi-Newton descent with lower limits, for a fixed number of steps."""

from collections import deque
from collections.abc import Callable

import numpy as np

from ...cancellation import checkpoint

Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]
Memory = deque[tuple[np.ndarray, np.ndarray, float]]


def descend(loss: Loss, lowest: np.ndarray, steps: int, remembered: int = 6) -> np.ndarray:
    """L-BFGS from 0, with each step cut back to `lowest`."""
    point, memory = np.zeros(len(lowest)), Memory(maxlen=remembered)
    (value, slope), length = loss(point), 1.0
    for _ in range(steps):
        checkpoint()
        if length == 1:
            free = (point > lowest) | (slope < 0)
            if np.abs(slope * free).max() < 1e-3:
                break
            direction = -_newton_step(slope * free, memory) * free
        trial = np.maximum(point + length * direction, lowest)
        trial_value, trial_slope = loss(trial)
        if not trial_value < value:
            length /= 4
            continue
        moved, turned = trial - point, (trial_slope - slope) * free
        if (curvature := moved @ turned) > 1e-12:
            memory.append((moved, turned, curvature))
        point, value, slope, length = trial, trial_value, trial_slope, 1.0
    return point


def _newton_step(slope: np.ndarray, memory: Memory) -> np.ndarray:
    if not memory:
        return slope / max(1, np.abs(slope).max())
    weights = []
    for moved, turned, curvature in reversed(memory):
        weights.append(moved @ slope / curvature)
        slope -= weights[-1] * turned
    _, turned, curvature = memory[-1]
    slope *= curvature / (turned @ turned)
    for moved, turned, curvature in memory:
        slope += (weights.pop() - turned @ slope / curvature) * moved
    return slope

"""Partition points on a plane by recursive coordinate bisection."""

import math

import numpy as np


def split_evenly(
    points: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator | None = None
) -> list[np.ndarray]:
    """Return the indices of up to `count` compact groups of about equal weight.

    Each cut crosses the longer of two perpendicular directions: the axes, or with `rng` random
    ones.
    """

    def split(members: np.ndarray, count: int) -> list[np.ndarray]:
        if count <= 1 or len(members) <= 1:
            return [members]
        angle = rng.uniform(0, 2 * math.pi) if rng else 0.0
        cos, sin = round(math.cos(angle), 6), round(math.sin(angle), 6)
        east, north = points[members].round(2).T
        along = [east * cos + north * sin, north * cos - east * sin]
        axis_bias = rng.uniform(0.5, 2) if rng else 1.0
        order = members[
            np.argsort(along[int(along[1].std() > axis_bias * along[0].std())], stable=True)
        ]
        first = (
            int(rng.integers(count // 3 or 1, count - (count // 3 or 1) + 1)) if rng else count // 2
        )
        cumulative = np.cumsum(weights[order])
        cut = 1 + int(np.abs(cumulative[:-1] - cumulative[-1] * first / count).argmin())
        return split(order[:cut], first) + split(order[cut:], count - first)

    return split(np.arange(len(points)), count)

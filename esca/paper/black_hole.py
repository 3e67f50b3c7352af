"""Black hole optimisation (BHO). The study gives only its name and results, so details are ours."""

import numpy as np

from ..solver import Tours
from .annealer import split_into_tours
from .cases import CAPACITY, Case

STARS, ROUNDS = 40, 500


def optimise(case: Case, rng: np.random.Generator) -> Tours:
    """Search with random keys: a star has a key for each node, and sorting gives the two lists."""
    stars = rng.random((STARS, len(case.metres)))
    for _ in range(ROUNDS):
        lengths = _lengths(case, stars)
        hole = stars[lengths.argmin()].copy()
        stars += rng.random(stars.shape) * (hole - stars)
        swallowed = np.linalg.norm(stars - hole, axis=1) < lengths.min() / lengths.sum()
        swallowed[lengths.argmin()] = False
        stars[swallowed] = rng.random((swallowed.sum(), len(hole)))
    return split_into_tours(hole[: case.homes].argsort(), case.homes + hole[case.homes :].argsort())


def _lengths(case: Case, stars: np.ndarray) -> np.ndarray:
    homes = stars[:, : case.homes].argsort()[:, : case.tours, None]
    # Pad a short last tour with its home, which adds no distance.
    stops = np.repeat(homes[:, -1], case.tours * CAPACITY, axis=1)
    stops[:, : case.scooters] = case.homes + stars[:, case.homes :].argsort()
    routes = np.concatenate([homes, stops.reshape(len(stars), -1, CAPACITY), homes], axis=2)
    return case.metres[routes[..., :-1], routes[..., 1:]].sum(axis=(1, 2))

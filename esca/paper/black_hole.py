"""The black hole optimiser (BHO). The study gives only its name and results: our reading."""

import numpy as np

from ..solver import Tours
from .annealer import split_into_tours
from .cases import CAPACITY, Case

STARS, ROUNDS = 40, 500


def optimise(case: Case, rng: np.random.Generator) -> Tours:
    """A star is a key for each node. Sorted by key, they give the annealer's two lists."""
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
    # A short last tour is padded with its home, from which the way home is no way at all.
    stops = np.repeat(homes[:, -1], case.tours * CAPACITY, axis=1)
    stops[:, : case.scooters] = case.homes + stars[:, case.homes :].argsort()
    routes = np.concatenate([homes, stops.reshape(len(stars), -1, CAPACITY), homes], axis=2)
    return case.metres[routes[..., :-1], routes[..., 1:]].sum(axis=(1, 2))

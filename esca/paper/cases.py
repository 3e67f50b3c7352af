"""The study's cases: scooters on a square, or at a city's bike stations."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..errors import InputError
from .published import CITIES

CAPACITY, MIN_STOPS = 6, 2
SIDE_M = 5000


class Case(NamedTuple):
    """An instance: the distance matrix of all nodes, homes first, and the number of homes."""

    metres: np.ndarray
    homes: int

    @property
    def scooters(self) -> int:
        return len(self.metres) - self.homes

    @property
    def tours(self) -> int:
        return math.ceil(self.scooters / CAPACITY)

    def length(self, tours: dict[int, tuple[int, ...]]) -> float:
        return float(sum(self.metres[(h, *stops), (*stops, h)].sum() for h, stops in tours.items()))


def on_square(scooters: int, homes: int, rng: np.random.Generator) -> Case:
    points = rng.uniform(0, SIDE_M, (homes + scooters, 2))
    return Case(cdist(points, points), homes)


def at_stations(stations_m: np.ndarray, homes: int, rng: np.random.Generator) -> Case:
    """Put each home at a different random station, as the study does not say where they are."""
    nodes = np.append(rng.choice(len(stations_m), homes, replace=False), np.arange(len(stations_m)))
    return Case(stations_m[np.ix_(nodes, nodes)], homes)


def read_cities(folder: Path) -> dict[str, np.ndarray]:
    """Read each city's distance matrix. A file's number of stations identifies its city."""
    names, found = {city.scooters: name for name, city in CITIES.items()}, {}
    for path in sorted(folder.glob("*.txt")):
        try:
            numbers = np.array(path.read_text(encoding="utf-8-sig").split(), float)
            count = int(numbers[0])
            matrix = numbers[count + 2 :].reshape(count, count)
        except (ValueError, IndexError, OSError):
            raise InputError(
                f"{path}: not a count, demands, a capacity and a square matrix. "
                "Remove or replace it."
            ) from None
        np.fill_diagonal(matrix, 0)
        if count in names:
            found[names[count]] = matrix
    if not found:
        raise InputError(
            f"{folder}: none of the study's cities is there as a .txt file. Check the path."
        )
    return {name: found[name] for name in CITIES if name in found}

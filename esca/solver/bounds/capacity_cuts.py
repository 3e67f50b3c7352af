"""Rounded capacity cuts, separated by a greedy heuristic.

Tours must enter any set S of scooters at least ceil(|S| / capacity) times.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..highs import incidence
from ..jit import kernel

LOADS_IN_CLASSES = 0.1, 0.3, 1, 2, 4, 8
MAX_SEEDS = 400


class SeparationParams(NamedTuple):
    """Which violated cuts to return."""

    size_classes: tuple[int, ...]
    """The largest size in each class. Without classes, large sets would crowd out small ones."""
    max_overlap: float  # how many chosen sets may already hold a new set's scooters, on average
    min_violation: float


class _SeparationWorkspace(NamedTuple):
    starts: np.ndarray  # `starts`, `ends` and `flows` form a CSR matrix
    ends: np.ndarray
    flows: np.ndarray
    flow_to_set: np.ndarray  # for each scooter; -inf once it has joined
    frontier: np.ndarray
    joined: np.ndarray  # [seed, position], padded with -1
    inside: np.ndarray  # [seed, position]: the flow within the set so far


def tours_needed(sizes: np.ndarray, capacity: int) -> np.ndarray:
    return -(-sizes // capacity)


def rounding_surplus(sets: sparse.csr_array, capacity: int) -> np.ndarray:
    """Return ceil(|S| / capacity) - |S| / capacity for each set S."""
    sizes = np.diff(sets.indptr)
    return tours_needed(sizes, capacity) - sizes / capacity


def separate_all_sizes(flows: sparse.sparray, capacity: int, round_number: int) -> sparse.csr_array:
    """Return violated sets of every size, for long tours. Each round uses other seeds."""
    count = flows.shape[0]
    classes = sorted({count, *(math.ceil(loads * capacity) for loads in LOADS_IN_CLASSES)})
    stride = math.ceil(count / MAX_SEEDS)
    params = SeparationParams(tuple(classes), max_overlap=2, min_violation=0.05)
    return separate(flows, capacity, np.arange(round_number % stride, count, stride), params)


def separate(
    flows: sparse.sparray, capacity: int, seeds: np.ndarray, params: SeparationParams
) -> sparse.csr_array:
    """Return violated sets (rows) of scooters, given the fractional flow on each leg."""
    both_ways = sparse.csr_array(flows + flows.T)
    count = both_ways.shape[0]
    sizes = np.arange(min(params.size_classes[-1], count)) + 1
    work = _SeparationWorkspace(
        both_ways.indptr.astype(np.int64),
        both_ways.indices.astype(np.int64),
        both_ways.data,
        np.zeros(count),
        np.zeros(count, np.int64),
        np.full((len(seeds), len(sizes)), -1, np.int32),
        np.full((len(seeds), len(sizes)), -np.inf),
    )
    work.joined[:, 0] = seeds
    _grow_sets(work)
    violations = work.inside - (sizes - tours_needed(sizes, capacity))
    sets = [
        members
        for low, high in pairwise((0, *params.size_classes))
        if low < count
        for members in _most_violated(work.joined, violations[:, low:high], low, count, params)
    ]
    return sparse.csr_array(incidence(sets, count).T)


def _most_violated(
    joined: np.ndarray, violations: np.ndarray, skipped: int, count: int, params: SeparationParams
) -> Iterator[tuple[int, ...]]:
    """Yield each seed's most violated set, unless it overlaps too much with earlier ones."""
    worst, sizes = violations.max(axis=1), skipped + violations.argmax(axis=1) + 1
    coverage, seen = np.zeros(count, int), set()
    for seed in np.argsort(-worst, stable=True)[: (worst > params.min_violation).sum()]:
        members = np.sort(joined[seed, : sizes[seed]])
        if (
            coverage[members].sum() < params.max_overlap * len(members)
            and members.tobytes() not in seen
        ):
            coverage[members] += 1
            seen.add(members.tobytes())
            yield tuple(members.tolist())


@kernel
def _grow_sets(work: _SeparationWorkspace) -> None:
    """Grow a set from each seed, always adding the scooter with the most flow to the set."""
    flow_to_set, frontier = work.flow_to_set, work.frontier
    for seed in range(len(work.joined)):
        frontier[0], size, reached, inside = work.joined[seed, 0], 0, 1, 0.0
        while size < reached and size < work.joined.shape[1]:
            best = size
            for index in range(size + 1, reached):
                best = index if flow_to_set[frontier[index]] > flow_to_set[frontier[best]] else best
            scooter = frontier[best]
            frontier[best], frontier[size] = frontier[size], scooter
            inside, flow_to_set[scooter] = inside + flow_to_set[scooter], -np.inf
            work.joined[seed, size], work.inside[seed, size] = scooter, inside
            size += 1
            for leg in range(work.starts[scooter], work.starts[scooter + 1]):
                if flow_to_set[work.ends[leg]] == 0 and work.flows[leg] > 0:
                    frontier[reached] = work.ends[leg]
                    reached += 1
                flow_to_set[work.ends[leg]] += work.flows[leg]
        for index in range(reached):
            flow_to_set[frontier[index]] = 0

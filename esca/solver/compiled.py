"""An instance in the form that numba kernels read, with neighbour lists and local temperatures."""

import math
from typing import NamedTuple

import numpy as np

from .model import Chargers, Instance

NEIGHBOURS = 64
REMOTENESS_NEIGHBOUR = 8  # a node's remoteness is its distance to the neighbour of this rank


class CompiledInstance(NamedTuple):
    """Fixed during a search. A tour has the number of its home."""

    cost: np.ndarray
    cost_to: np.ndarray  # the transpose, so that all legs into a node lie together in memory
    driving: np.ndarray  # empty unless a time limit depends on it
    chargers: Chargers
    max_size: np.ndarray  # each tour's most stops and reloads together
    vehicle_type: np.ndarray  # equal for chargers with the same limits and permissions
    allowed: np.ndarray
    pin: np.ndarray  # a pinned stop's rank in its tour; 1 for a home, 0 for a free scooter
    prize: np.ndarray
    near: np.ndarray  # each node's nearest nodes
    near_homes: np.ndarray  # all homes, nearest first
    temperature_scale: np.ndarray  # each node's temperature as a multiple of the common one
    seed_weights: np.ndarray  # scooters, each repeated as often as moves should start from it
    driving_per_length: float
    symmetric: bool
    has_crews: bool
    restricted: bool  # whether any scooter is pinned, or barred to anyone
    charger_cost: float  # infinite when the fewest chargers come first
    max_tours: int
    drop_penalty: float = math.inf  # the length that losing a unit of prize costs
    # Only fleet minimisation sets these, to let tours exceed their limits at a penalty.
    overrun_weights: np.ndarray = np.empty(0)  # by home: the penalty for twice the limit
    least_weight: float = 0.0
    may_wait: int = 0  # it stops once no tour exceeds a limit, and no more scooters wait


def compile_instance(instance: Instance) -> CompiledInstance:
    chargers, homes, nodes = instance.chargers, instance.homes, instance.nodes
    lengths, times = (_from_starts(matrix, chargers) for matrix in instance.costs.matrices())
    # Kernels subtract costs, so "cannot be driven" has to be finite, and longer than any tour.
    reachable = np.isfinite(lengths)
    longest_tour = (nodes + 1) * lengths.max(initial=0, where=reachable) + 1
    cost = np.where(reachable, lengths, 8 * longest_tour)
    driving, driving_per_length = np.empty((0, 0)), 0.0
    timed = np.isfinite(chargers.max_duration) & (chargers.pace == 0)
    if times.size and timed.any():
        driving = np.minimum(times, 8 * chargers.max_duration[timed].max() + 1)
        driving_per_length = _slope(lengths, times)

    pin = (np.arange(nodes) < homes).astype(np.int64)
    for stops in instance.pinned.values():
        pin[list(stops)] = 1 + np.arange(len(stops))
    allowed = instance.allowed(np.arange(homes), np.arange(homes, nodes))
    restricted = bool(instance.pinned) or not allowed.all()
    capacity = chargers.capacity.clip(0, nodes - homes)

    symmetric = bool((cost == cost.T).all())
    apart = (cost if symmetric else cost + cost.T).astype(np.float32)
    np.fill_diagonal(apart, np.inf)
    near = _nearest(apart, min(NEIGHBOURS, nodes - 1))
    remoteness, free = _remoteness(apart, near, homes), instance.free
    # Legs on the outskirts are long: they freeze at a higher temperature, and matter more.
    scale = remoteness**0.7
    return CompiledInstance(
        cost=cost,
        cost_to=cost if symmetric else cost.T.copy(),
        driving=driving,
        chargers=chargers._replace(
            capacity=capacity,
            min_stops=instance.min_stops,
            max_length=np.minimum(chargers.max_length, longest_tour),
        ),
        max_size=np.where(chargers.batteries > 0, 2 * capacity, capacity),
        vehicle_type=np.arange(homes) if restricted else _vehicle_types(chargers),
        allowed=np.ascontiguousarray(np.pad(allowed, ((0, 0), (homes, 0)))),
        pin=pin,
        prize=instance.prize,
        near=near,
        near_homes=_nearest(apart[:, :homes], homes),
        temperature_scale=(scale / scale[homes:].mean()).round(3),
        seed_weights=np.repeat(free, np.ceil(4 * remoteness[free]).astype(int)).astype(np.uint16),
        driving_per_length=driving_per_length,
        symmetric=symmetric,
        has_crews=instance.has_crews,
        restricted=restricted,
        charger_cost=math.inf if instance.charger_cost is None else float(instance.charger_cost),
        max_tours=homes,
    )


def _from_starts(matrix: np.ndarray, chargers: Chargers) -> np.ndarray:
    """Return a copy in which the legs out of each home are those out of its charger's start."""
    matrix = matrix.copy()
    if matrix.size:
        matrix[: len(chargers.start)] = matrix[chargers.start]
        np.fill_diagonal(matrix, 0)
    return matrix


def _vehicle_types(chargers: Chargers) -> np.ndarray:
    limits = np.column_stack([getattr(chargers, name) for name in Chargers._field_defaults])
    return np.unique(limits, axis=0, return_inverse=True)[1].ravel()


def _slope(lengths: np.ndarray, times: np.ndarray) -> float:
    """Estimate the time that one more unit of length takes.

    It is a slope and not a ratio, because a user's durations may include the time at a stop.
    """
    known = np.isfinite(lengths) & np.isfinite(times) & (lengths > 0)
    lengths, times = lengths[known], times[known]
    if not len(lengths) or (long := lengths > lengths.mean()).all() or not long.any():
        return 0.0
    more_time, more_length = (v[long].mean() - v[~long].mean() for v in (times, lengths))
    return max(float(np.float32(more_time / more_length)), 0.0)


def _remoteness(apart: np.ndarray, near: np.ndarray, homes: int) -> np.ndarray:
    """Return how far each node is from its neighbours, as a multiple of the scooters' median."""
    neighbour = near[:, min(REMOTENESS_NEIGHBOUR, near.shape[1] // 2)]
    spread = apart[np.arange(len(apart)), neighbour].astype(float)
    usual = np.median(spread[homes:])
    return (spread / usual).clip(0.25, 10) if usual > 0 else np.ones(len(apart))


def _nearest(apart: np.ndarray, count: int) -> np.ndarray:
    """Return each row's `count` nearest columns, nearest first.

    A tie goes to the next node in number, on every processor alike. So scooters on one spot name
    each other in a chain, and do not all name the same few.
    """
    rows, columns = np.ix_(*(np.arange(size, dtype=np.uint16) for size in apart.shape))
    keys = (apart.view(np.int32).astype(np.int64) << 16) + (columns - rows)
    keys = np.sort(np.partition(keys, count - 1, axis=1)[:, :count], axis=1)
    return keys.astype(np.uint16) + rows

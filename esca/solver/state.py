"""The arrays that kernels work on, and the way there from a Problem and back."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np

from .problem import Problem, Tours

NOWHERE = -1
NEIGHBOURS = 64
SPREAD_OVER = 16
TOUCHED, BUSY, WAITING = range(3)  # places in State.counts


class Rules(NamedTuple):
    """The problem, fixed during a search. A tour has the number of its home."""

    cost: np.ndarray
    duration: np.ndarray  # empty where no tour has a time limit
    capacity: np.ndarray
    min_stops: np.ndarray
    max_length: np.ndarray
    max_duration: np.ndarray
    allowed: np.ndarray
    pin: np.ndarray  # 0 for a free scooter, else its rank among its tour's pinned stops
    prize: np.ndarray
    near: np.ndarray  # each node's nearest nodes
    near_homes: np.ndarray
    warmth: np.ndarray  # each node's temperature as a multiple of the common one
    lottery: np.ndarray  # scooters, each as often as moves should start from it
    charger_cost: float  # infinite when the fewest chargers come first
    max_tours: int


class State(NamedTuple):
    """The current plan, and a journal from which the move under way can be undone."""

    ring: np.ndarray  # ring[tour] is home, stops, home
    size: np.ndarray
    length: np.ndarray
    tour_of: np.ndarray  # NOWHERE for a scooter in no tour
    place_of: np.ndarray
    touched: np.ndarray
    saved_ring: np.ndarray
    saved_size: np.ndarray  # NOWHERE for a tour that this move has not touched
    saved_length: np.ndarray
    waiting: np.ndarray  # scooters that were in no tour when the sweep began
    loose: np.ndarray  # scratch: scooters in hand
    targets: np.ndarray  # scratch: tours
    counts: np.ndarray
    rng: np.ndarray


def make_rules(problem: Problem) -> Rules:
    # Kernels subtract costs, so "cannot be driven" has to be finite, and longer than any tour.
    reachable = np.isfinite(problem.cost)
    longest_tour = (problem.nodes + 1) * problem.cost.max(initial=0, where=reachable) + 1
    cost = np.where(reachable, problem.cost, 8 * longest_tour)
    duration = np.empty((0, 0))
    if problem.duration is not None and np.isfinite(problem.max_duration).any():
        never = 8 * problem.max_duration[np.isfinite(problem.max_duration)].max() + 1
        duration = np.minimum(problem.duration, never)

    pin = np.zeros(problem.nodes, np.int64)
    for stops in problem.pinned.values():
        pin[list(stops)] = 1 + np.arange(len(stops))

    apart = cost + cost.T
    np.fill_diagonal(apart, np.inf)
    near = _nearest(apart, min(NEIGHBOURS, problem.nodes - 1))
    remoteness = _remoteness(np.take_along_axis(apart, near[:, :SPREAD_OVER], 1), problem.homes)
    # Legs on the outskirts are long: they freeze at a higher temperature, and matter more.
    warmth, tickets = np.sqrt(remoteness), np.ceil(4 * remoteness[problem.homes :])
    return Rules(
        cost,
        duration,
        problem.capacity,
        problem.min_stops,
        np.minimum(problem.max_length, longest_tour),
        problem.max_duration,
        problem.allowed,
        pin,
        problem.prize,
        near,
        _nearest(apart[:, : problem.homes], min(NEIGHBOURS, problem.homes)),
        (warmth / warmth[problem.homes :].mean()).round(3),
        np.repeat(np.arange(problem.homes, problem.nodes), tickets.astype(int)),
        math.inf if problem.charger_cost is None else float(problem.charger_cost),
        problem.homes,
    )


def _remoteness(gaps: np.ndarray, homes: int) -> np.ndarray:
    """How far each node is from its neighbours, as a multiple of what is usual for a scooter."""
    spread = np.median(gaps, axis=1)
    usual = np.median(spread[homes:])
    return (spread / usual).clip(0.25, 10) if usual > 0 else np.ones(len(gaps))


def _nearest(apart: np.ndarray, count: int) -> np.ndarray:
    # The column is packed into the key's low bits, so ties break alike on every processor.
    keys = (apart.astype(np.float32).view(np.int32).astype(np.int64) << 16) + np.arange(
        apart.shape[1]
    )
    keys = np.sort(np.partition(keys, count - 1, axis=1)[:, :count], axis=1)
    return (keys & 0xFFFF).astype(np.uint16)


def make_state(rules: Rules, tours: Tours, seed: int) -> State:
    homes, nodes = rules.allowed.shape
    ring = np.repeat(np.arange(homes, dtype=np.uint16)[:, None], rules.capacity.max() + 3, axis=1)
    state = State(
        ring=ring,
        size=np.zeros(homes, np.int64),
        length=np.zeros(homes),
        tour_of=np.concatenate([np.arange(homes), np.full(nodes - homes, NOWHERE)]),
        place_of=np.zeros(nodes, np.int64),
        touched=np.zeros(homes, np.int64),
        saved_ring=ring.copy(),
        saved_size=np.full(homes, NOWHERE),
        saved_length=np.zeros(homes),
        waiting=np.zeros(nodes, np.int64),
        loose=np.zeros(nodes, np.int64),
        targets=np.zeros(homes, np.int64),
        counts=np.array([0, len(tours), 0]),
        rng=np.array([seed], np.uint64),
    )
    state.size[list(tours)] = sizes = np.fromiter(map(len, tours.values()), np.int64)
    stops = np.fromiter(chain(*tours.values()), np.int64)
    state.tour_of[stops] = np.repeat(list(tours), sizes)
    state.place_of[stops] = 1 + np.arange(len(stops)) - np.repeat(sizes.cumsum() - sizes, sizes)
    ring[state.tour_of[stops], state.place_of[stops]] = stops
    state.length[:] = rules.cost[ring[:, :-1], ring[:, 1:]].sum(axis=1)
    return state


def tours_of(state: State) -> Tours:
    rings, sizes = state.ring.tolist(), state.size.tolist()
    return {home: tuple(rings[home][1 : size + 1]) for home, size in enumerate(sizes) if size}

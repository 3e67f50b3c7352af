"""The plan as kernels hold it, and the way there from tours and back."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from .problem import Tours
from .rules import Rules

NOWHERE = -1
TOUCHED, BUSY, WAITING, PRIZE_WON = range(4)  # places in State.counts


class State(NamedTuple):
    """The current plan, and a journal from which the move under way can be undone."""

    ring: np.ndarray  # ring[tour] is home, stops, home
    size: np.ndarray  # its stops and reloads
    reloads: np.ndarray  # as they were before the move under way
    length: np.ndarray
    driving: np.ndarray  # its duration, less `stop_duration` for each place
    tour_of: np.ndarray  # NOWHERE for a scooter in no tour
    place_of: np.ndarray  # as it was before the move under way
    touched: np.ndarray
    saved_ring: np.ndarray
    saved_size: np.ndarray  # NOWHERE for a tour that this move has not touched
    saved_length: np.ndarray
    saved_driving: np.ndarray
    waiting: np.ndarray  # scooters that were in no tour when the sweep began
    loose: np.ndarray  # scratch: scooters in hand
    keys: np.ndarray  # scratch: what they are sorted by
    queue: np.ndarray  # scratch: the same, sorted
    targets: np.ndarray  # scratch: tours
    work: np.ndarray  # scratch: for placing reloads
    counts: np.ndarray
    rng: np.ndarray


def make_state(rules: Rules, tours: Tours, seed: int) -> State:
    homes, nodes = rules.allowed.shape
    ring = np.repeat(np.arange(homes, dtype=np.uint16)[:, None], rules.capacity.max() + 3, axis=1)
    state = State(
        ring=ring,
        size=np.zeros(homes, np.int64),
        reloads=np.zeros(homes, np.int64),
        length=np.zeros(homes),
        driving=np.zeros(homes),
        tour_of=np.concatenate([np.arange(homes), np.full(nodes - homes, NOWHERE)]),
        place_of=np.zeros(nodes, np.int64),
        touched=np.zeros(homes, np.int64),
        saved_ring=ring.copy(),
        saved_size=np.full(homes, NOWHERE),
        saved_length=np.zeros(homes),
        saved_driving=np.zeros(homes),
        waiting=np.zeros(nodes, np.int64),
        loose=np.zeros(nodes, np.int64),
        keys=np.zeros(nodes),
        queue=np.zeros(nodes, np.int64),
        targets=np.zeros(homes + 1, np.int64),
        work=np.zeros((3, ring.shape[1])),
        counts=np.array([0, len(tours), 0, 0]),
        rng=np.array([seed], np.uint64),
    )
    state.size[list(tours)] = sizes = np.fromiter(map(len, tours.values()), np.int64)
    stops = np.fromiter(chain(*tours.values()), np.int64)
    state.tour_of[stops] = np.repeat(list(tours), sizes)
    state.place_of[stops] = 1 + np.arange(len(stops)) - np.repeat(sizes.cumsum() - sizes, sizes)
    ring[state.tour_of[stops], state.place_of[stops]] = stops
    state.length[:] = rules.cost[ring[:, :-1], ring[:, 1:]].sum(axis=1)
    if len(rules.duration):
        state.driving[:] = rules.duration[ring[:, :-1], ring[:, 1:]].sum(axis=1)
    return state


def tours_of(state: State) -> Tours:
    busy = np.flatnonzero(state.size)
    rings = zip(busy.tolist(), state.ring[busy].tolist(), state.size[busy].tolist(), strict=True)
    tours = {home: tuple(ring[1 : size + 1]) for home, ring, size in rings}
    for crew in np.flatnonzero(state.reloads).tolist():
        tours[crew] = tuple(node for node in tours[crew] if node >= len(state.size))
    return tours

"""The solution as kernels hold it, and its conversion from and to `Tours`."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from .compiled import CompiledInstance
from .jit import leaf
from .model import Tours

NOWHERE = -1
EDITED, BUSY, WAITING, PRIZE_WON = range(4)  # indices of State.counts


class State(NamedTuple):
    """The current plan, and a journal from which the move under way can be undone."""

    route: np.ndarray  # route[tour] is home, stops, home
    size: np.ndarray  # its stops and reloads
    reloads: np.ndarray  # as they were before the move under way
    length: np.ndarray
    driving: np.ndarray  # a car's time for its legs, where a limit depends on that
    tour_of: np.ndarray  # NOWHERE for a scooter in no tour
    position_of: np.ndarray  # as it was before the move under way
    edited: np.ndarray
    saved_route: np.ndarray
    saved_size: np.ndarray  # NOWHERE for a tour that this move has not edited
    saved_length: np.ndarray
    saved_driving: np.ndarray
    waiting: np.ndarray  # scooters that were in no tour when the sweep began
    removed: np.ndarray  # scratch: the scooters that a move has removed
    keys: np.ndarray  # scratch: what they are sorted by
    queue: np.ndarray  # scratch: the same, sorted
    targets: np.ndarray  # scratch: tours
    work: np.ndarray  # scratch: for placing reloads
    counts: np.ndarray
    rng: np.ndarray


def make_state(instance: CompiledInstance, tours: Tours, seed: int) -> State:
    homes, nodes = instance.allowed.shape
    route = np.repeat(
        np.arange(homes, dtype=np.uint16)[:, None], instance.max_size.max() + 3, axis=1
    )
    state = State(
        route=route,
        size=np.zeros(homes, np.int64),
        reloads=np.zeros(homes, np.int64),
        length=np.zeros(homes),
        driving=np.zeros(homes),
        tour_of=np.concatenate([np.arange(homes), np.full(nodes - homes, NOWHERE)]),
        position_of=np.zeros(nodes, np.int64),
        edited=np.zeros(homes, np.int64),
        saved_route=route.copy(),
        saved_size=np.full(homes, NOWHERE),
        saved_length=np.zeros(homes),
        saved_driving=np.zeros(homes),
        waiting=np.zeros(nodes, np.int64),
        removed=np.zeros(nodes, np.int64),
        keys=np.zeros(nodes),
        queue=np.zeros(nodes, np.int64),
        targets=np.zeros(homes + 1, np.int64),
        work=np.zeros((3, route.shape[1])),
        counts=np.array([0, len(tours), 0, 0]),
        rng=np.array([seed], np.uint64),
    )
    state.size[list(tours)] = sizes = np.fromiter(map(len, tours.values()), np.int64)
    stops = np.fromiter(chain(*tours.values()), np.int64)
    state.tour_of[stops] = np.repeat(list(tours), sizes)
    state.position_of[stops] = 1 + np.arange(len(stops)) - np.repeat(sizes.cumsum() - sizes, sizes)
    route[state.tour_of[stops], state.position_of[stops]] = stops
    state.length[:] = instance.cost[route[:, :-1], route[:, 1:]].sum(axis=1)
    if len(instance.driving):
        state.driving[:] = instance.driving[route[:, :-1], route[:, 1:]].sum(axis=1)
    return state


@leaf
def resize(state: State, tour: int, size: int) -> None:
    state.counts[BUSY] += min(size, 1) - min(state.size[tour], 1)
    state.size[tour] = size
    state.route[tour, size + 1] = tour


def tours_of(state: State) -> Tours:
    busy = np.flatnonzero(state.size)
    routes = zip(busy.tolist(), state.route[busy].tolist(), state.size[busy].tolist(), strict=True)
    tours = {home: tuple(route[1 : size + 1]) for home, route, size in routes}
    for crew in np.flatnonzero(state.reloads).tolist():
        tours[crew] = tuple(node for node in tours[crew] if node >= len(state.size))
    return tours

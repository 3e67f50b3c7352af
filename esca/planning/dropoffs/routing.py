"""One morning's tours, a district at a time."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ...distances.interface import Distances
from ...geo import to_plane, to_space
from ...grouping import split_evenly
from ...settings import PlanSettings
from ...solver.dropoffs.ruin_and_recreate import NEAR_HUBS, Drops, Hubs, improve_dropoffs
from .spreading import spread

HOMES_AT_ONCE = 400
NO_WAY_M = 1e8


class Town(NamedTuple):
    """Nodes are homes, then hubs. A home accepts nothing, and has no free place."""

    positions: np.ndarray
    distances: Distances
    accepts: np.ndarray
    free: np.ndarray
    """It shrinks as places are given."""


def route(
    town: Town, homes: np.ndarray, held: np.ndarray, pinned: list[list[int]], settings: PlanSettings
) -> list[Drops]:
    """For each of the homes. Its `pinned` hubs stay, in order, and count only further scooters."""
    tours = [{hub: np.zeros(held.shape[1], int) for hub in hubs} for hubs in pinned]
    space, left, reach_m = to_space(town.positions), held.copy(), 1000 * settings.max_reach_km
    for home, operator, hub, count in spread(
        space[homes], held, space, town.free, town.accepts, reach_m
    ).tolist():
        tours[home].setdefault(hub, np.zeros(held.shape[1], int))[operator] += count
        left[home, operator] -= count
        town.free[hub] -= count
    if not (left < held).any():
        return tours

    loaded = np.flatnonzero(held.any(axis=1))
    plane, count = to_plane(town.positions[homes[loaded]]), math.ceil(len(loaded) / HOMES_AT_ONCE)
    for group in split_evenly(plane, np.ones(len(loaded)), count):
        members = loaded[group].tolist()
        used = np.array([hub for home in members for hub in tours[home]], int)
        nodes = np.append(homes[members], np.union1d(used, _near_hubs(town, space, homes[members])))
        local = {node: number for number, node in enumerate(nodes.tolist())}
        is_pinned = np.zeros((len(members), len(nodes)), bool)
        for row, home in enumerate(members):
            is_pinned[row, [local[hub] for hub in pinned[home]]] = True
        metres = np.nan_to_num(
            town.distances.table(nodes).matrices()[0], nan=NO_WAY_M, posinf=NO_WAY_M
        )
        in_reach = cdist(space[homes[members]], space[nodes]) <= reach_m + 1
        before = [{local[hub]: drops for hub, drops in tours[home].items()} for home in members]
        hubs = Hubs(metres, town.accepts[nodes], in_reach, is_pinned)
        after = improve_dropoffs(
            hubs, before, left[members], town.free[nodes], settings.effort, settings.seed
        )
        for home, tour in zip(members, after, strict=True):
            for hub, drops in tours[home].items():
                town.free[hub] += drops.sum()
            tours[home] = {int(nodes[hub]): drops for hub, drops in tour.items()}
            for hub, drops in tours[home].items():
                town.free[hub] -= drops.sum()
    return tours


def _near_hubs(town: Town, space: np.ndarray, homes: np.ndarray) -> np.ndarray:
    """For each operator, the nearest that still have room."""
    found = []
    for accepts in np.unique(town.accepts, axis=1).T:
        hubs = np.flatnonzero(accepts & (town.free > 0))
        nearest = KDTree(space[hubs].round(2)).query(space[homes].round(2), NEAR_HUBS)[1]
        found.append(hubs[nearest[nearest < len(hubs)]])
    return np.concatenate(found)

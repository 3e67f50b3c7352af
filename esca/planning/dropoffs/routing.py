"""One morning's drop-off tours, a district at a time."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ...distances.interface import Distances
from ...geo import to_plane, to_space
from ...grouping import split_evenly
from ...settings import PlanSettings
from ...solver.dropoffs.ruin_and_recreate import NEAR_HUBS, DropoffInstance, Drops, improve_dropoffs
from ...solver.model import Chargers, RouteTotals, within_limits
from .spreading import spread

HOMES_AT_ONCE = 400
NO_WAY = 1e8  # metres or seconds


class Town(NamedTuple):
    """Nodes are homes, then hubs. A home accepts nothing, and has no free place."""

    distances: Distances
    chargers: Chargers
    accepts: np.ndarray
    free: np.ndarray
    """It shrinks as places are given."""

    def totals(self, home: int, hubs: list[int], scooters: int) -> RouteTotals:
        """Measure a tour that puts out so many scooters at these hubs."""
        metres, seconds = self.distances.legs([home, *hubs], [*hubs, home])
        return RouteTotals(scooters, 0, float(metres.sum()), float(seconds.sum()))

    def can_drive(self, home: int, hubs: list[int], scooters: int) -> bool:
        totals = self.totals(home, hubs, scooters)
        return bool(math.isfinite(totals.length) and within_limits(self.chargers, home, totals))


def route(
    town: Town,
    homes: np.ndarray,
    held: np.ndarray,
    promised: list[dict[int, int]],
    settings: PlanSettings,
) -> list[Drops]:
    """Return a tour for each home, for the scooters that it has `held` without a place.

    `promised` has each home's hubs, with the number of scooters that have a place there. Those
    hubs stay in the tour, in order, and the result counts only further scooters.
    """
    tours = [{hub: np.zeros(held.shape[1], int) for hub in hubs} for hubs in promised]
    positions, reach_m = town.distances.positions, 1000 * settings.max_reach_km
    space = to_space(positions)
    first_places = spread(space[homes], held, space, town.free, town.accepts, reach_m)
    for row, operator, hub, count in first_places.tolist():
        tours[row].setdefault(hub, np.zeros(held.shape[1], int))[operator] += count
        town.free[hub] -= count
    if not len(first_places):
        return tours

    loaded = np.flatnonzero(held.any(axis=1))
    plane, count = to_plane(positions[homes[loaded]]), math.ceil(len(loaded) / HOMES_AT_ONCE)
    for group in split_evenly(plane, np.ones(len(loaded)), count):
        rows = loaded[group].tolist()
        for row in rows:
            _trim(town, homes[row], tours[row], promised[row])
        own, pinned = [tours[row] for row in rows], [promised[row] for row in rows]
        improved = _improve(town, space, homes[rows], held[rows], own, pinned, settings)
        for row, tour in zip(rows, improved, strict=True):
            for sign, drops_at in (1, tours[row]), (-1, tour):
                for hub, drops in drops_at.items():
                    town.free[hub] += sign * drops.sum()
            tours[row] = tour
            _trim(town, homes[row], tour, promised[row])  # on streets, some legs were estimates
    return tours


def _trim(town: Town, home: int, tour: Drops, promised: dict[int, int]) -> None:
    """Give back the places that were not promised, the last first, until the tour can be driven."""
    for hub in reversed([*tour]):
        scooters = sum(promised.values()) + sum(map(np.sum, tour.values()))
        if town.can_drive(home, [*tour], scooters):
            return
        town.free[hub] += tour[hub].sum()
        tour[hub] *= 0
        if hub not in promised:
            del tour[hub]


def _improve(
    town: Town,
    space: np.ndarray,
    homes: np.ndarray,
    held: np.ndarray,
    tours: list[Drops],
    promised: list[dict[int, int]],
    settings: PlanSettings,
) -> list[Drops]:
    """Anneal the tours of one district."""
    used = np.array([hub for tour in tours for hub in tour], int)
    nodes = np.append(homes, np.union1d(used, _near_hubs(town, space, homes)))
    local = {node: number for number, node in enumerate(nodes.tolist())}
    metres, seconds = (
        np.nan_to_num(matrix, nan=NO_WAY, posinf=NO_WAY)
        for matrix in town.distances.subset(nodes).matrices()
    )
    instance = DropoffInstance(
        cost=metres,
        driving=seconds,
        chargers=Chargers._make(values[homes] for values in town.chargers),
        promised=np.array([sum(hubs.values()) for hubs in promised]),
        accepts=town.accepts[nodes],
        in_reach=cdist(space[homes], space[nodes]) <= 1000 * settings.max_reach_km + 1,
        pinned=np.array([np.isin(nodes, [*hubs]) for hubs in promised]),
    )
    left = np.array([own - sum(tour.values()) for own, tour in zip(held, tours, strict=True)])
    before = [{local[hub]: drops for hub, drops in tour.items()} for tour in tours]
    free = town.free[nodes]
    after = improve_dropoffs(instance, before, left, free, settings.effort, settings.seed)
    return [{int(nodes[hub]): drops for hub, drops in tour.items()} for tour in after]


def _near_hubs(town: Town, space: np.ndarray, homes: np.ndarray) -> np.ndarray:
    """Return each home's nearest hubs that still have room, for each operator."""
    found = []
    for accepts in np.unique(town.accepts, axis=1).T:
        hubs = np.flatnonzero(accepts & (town.free > 0))
        nearest = KDTree(space[hubs].round(2)).query(space[homes].round(2), NEAR_HUBS)[1]
        found.append(hubs[nearest[nearest < len(hubs)]])
    return np.concatenate(found)

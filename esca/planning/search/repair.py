"""Offer every scooter that is left out to every home with room, wherever in the city it is."""

import math

import numpy as np

from ...distances.interface import Distances
from ...grouping import split_evenly
from ...solver import Tours
from ..city import City, all_legs, stops_of
from ..routes import least_trips_m, within_limits
from .decomposition import NodeSet
from .subproblem import make_subproblem, solve_subproblem

SCOOTERS_AT_ONCE = 200
NODES_AT_ONCE = 400


def repair_plan(
    city: City, distances: Distances, tours: Tours, homes: np.ndarray, scooters: np.ndarray
) -> Tours:
    """Valid tours on exact costs, with no scooter left out that some tour could take in."""
    tours = dict(tours)
    while True:
        _trim(city, distances, tours)
        waiting = np.setdiff1d(scooters, stops_of(tours))
        count = math.ceil(len(waiting) / SCOOTERS_AT_ONCE)
        for group in split_evenly(city.plane[waiting], np.ones(len(waiting)), count):
            _offer(city, distances, tours, homes, waiting[group])
        if not distances.learn(*all_legs(tours)):
            return tours


def _trim(city: City, distances: Distances, tours: Tours) -> None:
    """A leg that was only estimated may have turned out too long."""
    for home, stops in list(tours.items()):
        if not within_limits(city, distances, home, stops):
            _settle(city, distances, tours, np.array([home]), np.empty(0, int))


def _offer(
    city: City, distances: Distances, tours: Tours, homes: np.ndarray, waiting: np.ndarray
) -> None:
    room = city.room(tours)[homes]
    hosts = homes[room >= np.where(np.isin(homes, list(tours)), 1, city.min_stops)]
    while len(hosts) and len(waiting):
        trips = least_trips_m(city, distances, hosts, waiting)
        possible = city.allowed(hosts, waiting) & (trips <= city.max_tour_m[hosts, None])
        nearest = np.where(possible, trips, np.inf).min(axis=1).round()
        hosts = hosts[np.argsort(nearest, stable=True)[: np.isfinite(nearest).sum()]]
        nodes = np.cumsum([1 + len(tours.get(home, ())) for home in hosts.tolist()])
        batch, hosts = np.split(hosts, [1 + np.searchsorted(nodes, NODES_AT_ONCE)])
        if len(batch):
            waiting = _settle(city, distances, tours, batch, waiting)


def _settle(
    city: City, distances: Distances, tours: Tours, homes: np.ndarray, waiting: np.ndarray
) -> np.ndarray:
    """Replace these homes' tours by valid ones that take in what fits. Returns who still waits."""
    before = {home: tours.pop(home) for home in homes.tolist() if home in tours}
    share = NodeSet(homes, np.concatenate([stops_of(before), waiting]))
    after = solve_subproblem(make_subproblem(city, distances, share, before, None, 0, seed=0)).tours
    tours |= after
    return np.setdiff1d(share.scooters, stops_of(after))

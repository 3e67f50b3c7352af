"""City-wide repair: make every tour feasible, and offer each waiting scooter to every home."""

import math

import numpy as np

from ..grouping import split_evenly
from .decomposition import NodeSet
from .model import Instance, Tours, local_numbers, renumbered, stops_of
from .search import Search

SCOOTERS_AT_ONCE = 200
NODES_AT_ONCE = 400


def repair_plan(instance: Instance, tours: Tours, among: NodeSet) -> Tours:
    """Return tours that are feasible on exact costs, and leave out no scooter that would fit."""
    tours = dict(tours)
    while True:
        for home, stops in list(tours.items()):
            if not instance.can_drive(home, stops):  # a leg was longer than its estimate
                _repair(instance, tours, NodeSet(np.array([home]), np.empty(0, int)))
        # A required scooter may displace others, so it is offered to full tours too.
        required = among.scooters[instance.scooters.required[among.scooters]]
        for waiting in _waiting_groups(instance, tours, required):
            _offer(instance, tours, NodeSet(among.homes, waiting))
        for waiting in _waiting_groups(instance, tours, among.scooters):
            needed = np.where(np.isin(range(instance.homes), list(tours)), 1, instance.min_stops)
            has_room = instance.room(tours) >= needed
            _offer(instance, tours, NodeSet(among.homes[has_room[among.homes]], waiting))
        if not refine_costs(instance, tours):
            return tours


def refine_costs(instance: Instance, tours: Tours) -> bool:
    """Make the cost of every leg of these tours exact. Returns whether any was an estimate."""
    legs = [instance.legs(home, stops) for home, stops in tours.items()]
    origins, ends = ([node for leg in legs for node in leg[side]] for side in (0, 1))
    return instance.costs.refine(np.array(origins, int), np.array(ends, int))


def _waiting_groups(instance: Instance, tours: Tours, scooters: np.ndarray) -> list[np.ndarray]:
    waiting = np.setdiff1d(scooters, stops_of(tours))
    count = math.ceil(len(waiting) / SCOOTERS_AT_ONCE)
    groups = split_evenly(instance.points[waiting], np.ones(len(waiting)), count)
    return [waiting[group] for group in groups if len(group)]


def _offer(instance: Instance, tours: Tours, offer: NodeSet) -> None:
    """Offer waiting scooters to homes in batches, the nearest first, and update `tours`."""
    homes, waiting = offer
    while len(homes) and len(waiting):
        trips = instance.least_round_trips(homes, waiting)
        in_range = trips <= instance.chargers.max_length[homes, None]
        nearest = np.where(instance.allowed(homes, waiting) & in_range, trips, np.inf).min(axis=1)
        homes = homes[np.argsort(nearest.round(), stable=True)[: np.isfinite(nearest).sum()]]
        nodes = np.cumsum([1 + len(tours.get(home, ())) for home in homes.tolist()])
        batch, homes = np.split(homes, [1 + np.searchsorted(nodes, NODES_AT_ONCE)])
        if len(batch):
            waiting = _repair(instance, tours, NodeSet(batch, waiting))


def _repair(instance: Instance, tours: Tours, offer: NodeSet) -> np.ndarray:
    """Repair these homes' tours in place with the offered scooters. Returns those not taken."""
    before = {home: tours.pop(home) for home in offer.homes.tolist() if home in tours}
    subset, nodes = instance.subset(offer.homes, np.append(stops_of(before), offer.scooters))
    search, proposal = Search(subset, seed=0), renumbered(before.items(), local_numbers(nodes))
    repaired = search.insert_required(search.repair(dict(proposal)))
    after = dict(renumbered(repaired.items(), dict(enumerate(nodes))))
    tours |= after
    return np.setdiff1d(offer.scooters, stops_of(after))

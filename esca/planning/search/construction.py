"""A first plan for the whole city: the right scooters and number of chargers, roughly placed."""

import numpy as np
from scipy.spatial import KDTree

from ...solver import Tours
from ..city import City
from .nearest import nearest_where
from .quotas import quotas


def construct(city: City, homes: np.ndarray, scooters: np.ndarray) -> Tours:
    """Fill tours from the outskirts inward, so that the last leftovers lie close together.

    `scooters` are those not pinned. Tours may come out too long; the first round trims them.
    """
    tours = dict(city.pinned)
    if not len(homes) or not len(scooters):
        return tours
    left = quotas(city, homes, scooters)
    scooters = _most_urgent(city, scooters, left.scooters.sum(axis=0))
    group, points = city.group[scooters], city.plane[scooters].round(2)
    home_tree, scooter_tree = KDTree(city.plane[homes].round(2)), KDTree(points)
    idle, waiting = np.ones(len(homes), bool), np.ones(len(scooters), bool)

    def fill_tour(seed: int) -> None:
        suits = (left.chargers > 0) & (left.scooters[:, group[seed]] > 0)
        [home] = nearest_where(home_tree, points[seed], lambda h: idle[h] & suits[left.class_of[h]])
        kind = left.class_of[home]
        idle[home], wanted = False, left.scooters[kind]
        left.chargers[kind] -= 1
        size = min(left.room[kind], wanted.sum() - left.min_stops[kind] * left.chargers[kind])
        stops, nearest = list[int](), [seed]
        while len(stops) < size:
            for taken in nearest:
                if wanted[group[taken]]:
                    waiting[taken] = False
                    wanted[group[taken]] -= 1
                    stops.append(int(scooters[taken]))
            if more := size - len(stops):
                nearest = nearest_where(
                    scooter_tree, points[seed], lambda s: waiting[s] & (wanted[group[s]] > 0), more
                ).tolist()
        tours[int(homes[home])] = (*tours.get(homes[home], ()), *stops)

    for seed in np.argsort(-np.hypot(*points.T), stable=True):
        if waiting[seed]:
            fill_tour(seed)
    return tours


def _most_urgent(city: City, scooters: np.ndarray, per_group: np.ndarray) -> np.ndarray:
    ordered = scooters[np.lexsort((city.urgency[scooters], city.group[scooters]))]
    group = city.group[ordered]
    rank_in_group = np.arange(len(ordered)) - np.searchsorted(group, group)
    return np.sort(ordered[rank_in_group < per_group[group]])

"""The construction heuristic: the right scooters and number of chargers, roughly placed."""

import numpy as np
from scipy.spatial import KDTree

from .decomposition import NodeSet
from .model import Instance, Tours
from .nearest import nearest_where
from .quotas import quotas
from .repair import repair_plan


def construct(instance: Instance, among: NodeSet) -> Tours:
    """Cluster scooters that are not pinned into tours, from the outskirts inward.

    That order leaves the last ones close together. Tours may break limits on length and time,
    and the first round of the search trims them.
    """
    tours, (homes, scooters) = dict(instance.pinned), among
    if not len(homes) or not len(scooters):
        return tours
    if (left := quotas(instance, homes, scooters)) is None:
        return repair_plan(instance, tours, among)
    scooters = _first_by_priority(instance, scooters, left.scooters.sum(axis=0))
    group, points = instance.scooters.group[scooters], instance.points[scooters].round(2)
    home_tree, scooter_tree = KDTree(instance.points[homes].round(2)), KDTree(points)
    idle, waiting = np.ones(len(homes), bool), np.ones(len(scooters), bool)

    def fill_tour(seed: int) -> None:
        suits = (left.chargers > 0) & (left.scooters[:, group[seed]] > 0)
        [home] = nearest_where(home_tree, points[seed], lambda h: idle[h] & suits[left.class_of[h]])
        vehicle_class = left.class_of[home]
        idle[home], wanted = False, left.scooters[vehicle_class]
        left.chargers[vehicle_class] -= 1
        size = min(
            left.room[vehicle_class],
            wanted.sum() - left.min_stops[vehicle_class] * left.chargers[vehicle_class],
        )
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


def _first_by_priority(
    instance: Instance, scooters: np.ndarray, per_group: np.ndarray
) -> np.ndarray:
    """Return as many scooters of each group as can be collected."""
    ordered = scooters[np.lexsort((instance.priority[scooters], instance.scooters.group[scooters]))]
    group = instance.scooters.group[ordered]
    rank_in_group = np.arange(len(ordered)) - np.searchsorted(group, group)
    return np.sort(ordered[rank_in_group < per_group[group]])

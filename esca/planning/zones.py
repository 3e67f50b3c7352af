"""Give each scooter a zone: the polygon that holds it, the nearest one, or one made up."""

import math

import numpy as np
import shapely

from ..geo import to_plane
from ..ingest.zones import Zone

MADE_ZONE_SCOOTERS = 100
COMPASS = ("East", "North-east", "North", "North-west", "West", "South-west", "South", "South-east")


def zone_names(positions: np.ndarray, zones: list[Zone]) -> list[str]:
    if not len(positions):
        return []
    return _from_polygons(positions, zones) if zones else _from_positions(positions)


def _from_polygons(positions: np.ndarray, zones: list[Zone]) -> list[str]:
    # On a local plane, "nearest" is in metres rather than in degrees.
    shapes = np.array([zone.shape for zone in zones])
    corners = shapely.get_coordinates(shapes)[:, ::-1]
    plane = to_plane(np.concatenate([positions, corners]))
    flat = shapely.set_coordinates(shapes.copy(), plane[len(positions) :])
    tree, points = shapely.STRtree(flat), shapely.points(plane[: len(positions)])
    # Where polygons overlap, the first in the file wins.
    first = np.full(len(positions), len(zones))
    inside = shapely.STRtree(shapes).query(shapely.points(positions[:, ::-1]), "intersects")
    np.minimum.at(first, *inside)
    outside = np.flatnonzero(first == len(zones))
    point, nearest = tree.query_nearest(points[outside])
    np.minimum.at(first, outside[point], nearest)
    return [zones[index].name for index in first]


def _from_positions(positions: np.ndarray) -> list[str]:
    """Compact groups of similar size, named after their direction from the middle."""
    plane = to_plane(positions)
    groups = split_evenly(plane, np.ones(len(plane)), math.ceil(len(plane) / MADE_ZONE_SCOOTERS))
    names, taken = np.empty(len(plane), object), dict[str, int]()
    for members in groups:
        east, north = plane[members].mean(axis=0)
        name = COMPASS[round(math.atan2(north, east) / (math.pi / 4)) % 8]
        name = name if len(groups) > 1 else "City"
        taken[name] = taken.get(name, 0) + 1
        names[members] = name if taken[name] == 1 else f"{name} {taken[name]}"
    return list(names)


def split_evenly(
    points: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator | None = None
) -> list[np.ndarray]:
    """Indices of up to `count` compact groups of about equal weight, by repeated straight cuts.

    Each cut runs across the longer of two perpendicular directions: the axes, or random ones.
    """

    def split(members: np.ndarray, count: int) -> list[np.ndarray]:
        if count <= 1 or len(members) <= 1:
            return [members]
        angle = rng.uniform(0, 2 * math.pi) if rng else 0.0
        cos, sin = round(math.cos(angle), 6), round(math.sin(angle), 6)
        east, north = points[members].round(2).T
        along = [east * cos + north * sin, north * cos - east * sin]
        lean = rng.uniform(0.5, 2) if rng else 1.0
        order = members[np.argsort(along[int(along[1].std() > lean * along[0].std())], stable=True)]
        first = (
            int(rng.integers(count // 3 or 1, count - (count // 3 or 1) + 1)) if rng else count // 2
        )
        filled = np.cumsum(weights[order])
        cut = 1 + int(np.abs(filled[:-1] - filled[-1] * first / count).argmin())
        return split(order[:cut], first) + split(order[cut:], count - first)

    return split(np.arange(len(points)), count)

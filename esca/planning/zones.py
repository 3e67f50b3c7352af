"""Give each scooter a zone: the polygon that holds it, the nearest one, or one made up."""

import math

import numpy as np
import shapely

from ..geo import to_plane
from ..grouping import split_evenly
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
    """Make up zones: compact groups of similar size, named by their direction from the middle."""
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

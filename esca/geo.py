"""Geometry on the sphere. Positions are arrays whose last axis is (lat, lon) in degrees."""

import math

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS_M = 6_371_008.8


def haversine_m(origins: ArrayLike, destinations: ArrayLike) -> np.ndarray:
    """Great-circle metres between positions, broadcast against each other."""
    start, end = np.radians(origins), np.radians(destinations)
    half = np.sin((end - start) / 2) ** 2
    chord = half[..., 0] + np.cos(start[..., 0]) * np.cos(end[..., 0]) * half[..., 1]
    return 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(chord, 1.0)))


def metres_between(one: tuple[float, float], other: tuple[float, float]) -> float:
    """`haversine_m` for a single pair, ten times as fast as with numpy."""
    lat1, lon1, lat2, lon2 = map(math.radians, (*one, *other))
    chord = math.sin((lat2 - lat1) / 2) ** 2
    chord += math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS_M * math.asin(math.sqrt(min(chord, 1.0)))


def haversine_matrix_m(origins: np.ndarray, destinations: np.ndarray | None = None) -> np.ndarray:
    """Great-circle metres between all pairs. Using chords takes one sine a pair, not four."""
    from scipy.spatial.distance import cdist  # slow to import, and `esca inspect` never needs it

    ends = origins if destinations is None else destinations
    return arc_m(cdist(to_space(origins), to_space(ends)))


def to_space(positions: ArrayLike) -> np.ndarray:
    """Convert to 3-D Cartesian metres, where poles and the 180th meridian are not special."""
    lat, lon = np.radians(np.asarray(positions, dtype=float)).reshape(-1, 2).T
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return EARTH_RADIUS_M * unit


def arc_m(chord_m: ArrayLike) -> np.ndarray:
    """Convert a chord's length to the great-circle distance between its ends."""
    diameter = 2 * EARTH_RADIUS_M
    return diameter * np.arcsin(np.minimum(np.divide(chord_m, diameter), 1.0))


def to_plane(positions: np.ndarray) -> np.ndarray:
    """Project orthographically to metres east and north of the median. Not for measuring."""
    points = to_space(positions)
    if not len(points):
        return np.empty((0, 2))
    x, y, z = np.median(points, axis=0)
    lat, lon = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
    east = [-np.sin(lon), np.cos(lon), 0.0]
    north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
    return np.column_stack([(points * east).sum(axis=1), (points * north).sum(axis=1)])


def unwrap_lon(lon: ArrayLike, near: float) -> np.ndarray:
    """Shift longitudes by multiples of 360 degrees to within 180 degrees of `near`."""
    return np.asarray(lon) - 360 * np.round((np.asarray(lon) - near) / 360)

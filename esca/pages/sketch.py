"""A small picture of a tour, for a charger's sheet and their page in the portal."""

import math
from typing import NamedTuple

import numpy as np

from ..geo import to_plane
from ..ledger.model import Position
from ..manifest.model import Stop, Tour
from ..manifest.numbering import stop_numbers

SKETCH_SIZE_PX = np.array([328, 190])  # the viewBox in sheet.html and overview.js
SKETCH_MARGIN_PX, MARKER_GAP_PX = 20, 23
MAX_LABELS = 20  # a longer tour shows every tenth number


class Marker(NamedTuple):
    number: int
    """0 for the home."""
    x: int
    y: int
    is_labelled: bool


def stops_by_number(tour: Tour) -> dict[int, list[Stop]]:
    groups: dict[int, list[Stop]] = {}
    for number, stop in zip(stop_numbers(tour), tour.stops, strict=True):
        groups.setdefault(number, []).append(stop)
    return groups


def sketch(tour: Tour, home: Position) -> list[Marker]:
    """Return a marker for the home, and one for each number of the tour."""
    groups = stops_by_number(tour)
    positions = np.array([home, *((stops[0].lat, stops[0].lon) for stops in groups.values())])
    every = 1 if len(groups) <= MAX_LABELS else 10 * math.ceil(len(groups) / 10 / MAX_LABELS)
    pixels = _pixels(positions, spread=every == 1)
    return [
        Marker(number, x, y, is_labelled=number % every == 0)
        for number, (x, y) in zip([0, *groups], pixels, strict=True)
    ]


def _pixels(positions: np.ndarray, *, spread: bool) -> list[list[int]]:
    """Return the positions' pixels on the sketch, north up.

    With `spread`, markers that overlap repel each other, as in a force-directed layout, so that
    their numbers can be read.
    """
    points, extent = to_plane(positions) * (1, -1), SKETCH_SIZE_PX - 2 * SKETCH_MARGIN_PX
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    points *= (extent / np.maximum(np.ptp(points, axis=0), 1)).min()
    angles = np.arange(len(points))  # jitter, so that equal points have a direction to part in
    points += 0.1 * np.column_stack([np.cos(angles), np.sin(angles)])
    for _ in range(12 if spread else 0):
        offsets = points[:, None] - points
        gaps = np.linalg.norm(offsets, axis=2, keepdims=True).clip(min=1e-6)
        points += (offsets / gaps * (MARKER_GAP_PX - gaps).clip(min=0)).sum(axis=1) / 3
        points = points.clip(-extent / 2 - 8, extent / 2 + 8)
    return (points + SKETCH_SIZE_PX / 2).round().astype(int).tolist()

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


class Sketch(NamedTuple):
    markers: list[Marker]
    line: str
    """The points of an SVG polyline."""


def stops_by_number(tour: Tour) -> dict[int, list[Stop]]:
    groups: dict[int, list[Stop]] = {}
    for number, stop in zip(stop_numbers(tour), tour.stops, strict=True):
        groups.setdefault(number, []).append(stop)
    return groups


def sketch(tour: Tour, home: Position, street_path: list[Position] | None) -> Sketch:
    """Draw the home and each number of the tour, joined by streets if those are known."""
    groups = stops_by_number(tour)
    positions = [home, *((stops[0].lat, stops[0].lon) for stops in groups.values())]
    points, path = np.split(_pixels(np.array([*positions, *(street_path or ())])), [len(positions)])
    every = 1 if len(groups) <= MAX_LABELS else 10 * math.ceil(len(groups) / 10 / MAX_LABELS)
    points = (_spread(points) if every == 1 else points).round().astype(int)
    markers = [
        Marker(number, x, y, is_labelled=number % every == 0)
        for number, (x, y) in zip([0, *groups], points.tolist(), strict=True)
    ]
    line = path if len(path) else np.vstack([points, points[:1]])
    return Sketch(markers, " ".join(f"{x:.0f},{y:.0f}" for x, y in line))


def _pixels(positions: np.ndarray) -> np.ndarray:
    """Fit the positions into the sketch, north up."""
    points, extent = to_plane(positions) * (1, -1), SKETCH_SIZE_PX - 2 * SKETCH_MARGIN_PX
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    return points * (extent / np.maximum(np.ptp(points, axis=0), 1)).min() + SKETCH_SIZE_PX / 2


def _spread(points: np.ndarray) -> np.ndarray:
    """Let markers that overlap repel each other, as in a force-directed layout."""
    angles = np.arange(len(points))  # jitter, so that equal points have a direction to part in
    points = points + 0.1 * np.column_stack([np.cos(angles), np.sin(angles)])
    for _ in range(12):
        offsets = points[:, None] - points
        gaps = np.linalg.norm(offsets, axis=2, keepdims=True).clip(min=1e-6)
        points += (offsets / gaps * (MARKER_GAP_PX - gaps).clip(min=0)).sum(axis=1) / 3
        points = points.clip(MARKER_GAP_PX / 2, SKETCH_SIZE_PX - MARKER_GAP_PX / 2)
    return points

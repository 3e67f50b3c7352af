"""The geometry of the report's bar charts and map. templates/report/charts.html draws them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..geo import to_plane
from ..ingest.cells.numbers import METRES_IN
from ..ingest.zones import Zone

WIDTH, PLOT_LEFT, PLOT_HEIGHT, MAP_HEIGHT = 720, 64, 130, 420
MAX_DAY_LABELS, MAX_CELLS_ACROSS, SMALLEST_CELL_M, SHADES = 8, 28, 250, 4


def bar_chart(values: pd.Series, label: Callable[[float], str]) -> dict[str, Any] | None:
    """Lay out one bar for each day. A day whose value is not known is a gap."""
    if values.isna().all():
        return None
    top, bottom = _round_up(max(values.max(), 0)), -_round_up(max(-values.min(), 0))
    top = top or int(not bottom)
    step, scale = (WIDTH - PLOT_LEFT) / len(values), PLOT_HEIGHT / (top - bottom)
    every = math.ceil(len(values) / MAX_DAY_LABELS)
    bars = [
        {
            "x": round(PLOT_LEFT + step * index, 2),
            "y": None if pd.isna(value) else round(scale * (top - max(value, 0)), 1),
            "height": None if pd.isna(value) else round(max(scale * abs(value), 1), 1),
            "day": f"{day:%a} {day.day} {day:%b}",
            "value": "not known" if pd.isna(value) else label(value),
            "has_label": index % every == 0,
        }
        for index, (day, value) in enumerate(values.items())
    ]
    ticks = [(round(scale * (top - v), 1), label(v)) for v in {top, (top + bottom) / 2, bottom}]
    return {"bars": bars, "step": step, "ticks": sorted(ticks)}


def _round_up(value: float) -> float:
    """Return the next number that has a round half, such as 1, 2, 4 or 60."""
    if value <= 0:
        return 0
    power = 10 ** math.floor(math.log10(value))
    return next(n * power for n in (1, 1.2, 1.6, 2, 3, 4, 6, 8, 10) if n * power >= value)


def shortage_map(listings: pd.DataFrame, zones: list[Zone], unit: str) -> dict[str, Any] | None:
    """Lay out a grid over the city, shaded by how often a run left a scooter out there."""
    is_left_out = listings["reason"].notna().to_numpy()
    if not is_left_out.any():
        return None
    rings = [
        shapely.get_coordinates(ring)[:, ::-1]
        for zone in zones
        for ring in shapely.get_rings(
            shapely.get_parts(shapely.get_parts(zone.shape.simplify(2e-4)))
        )
    ]
    centres = [
        shapely.get_coordinates(zone.shape.representative_point())[:, ::-1] for zone in zones
    ]
    parts = [listings[["lat", "lon"]].to_numpy(), *rings, *centres]
    points, *outlines = np.split(
        to_plane(np.vstack(parts)) * (1, -1), np.cumsum([len(part) for part in parts])[:-1]
    )
    # A stray scooter far away must not shrink the city to a dot.
    low, high = np.percentile(points, [0.5, 99.5], axis=0)
    cell_m = max(SMALLEST_CELL_M, _round_up((high - low).max() / MAX_CELLS_ACROSS))
    scale = (np.array([WIDTH, MAP_HEIGHT]) / (high - low + 3 * cell_m)).min()

    def pixels(metres: np.ndarray) -> np.ndarray:
        return ((metres - (low + high) / 2) * scale + (WIDTH / 2, MAP_HEIGHT / 2)).round(1)

    cells, cell_of = np.unique(np.floor(points / cell_m), axis=0, return_inverse=True)
    times = np.bincount(cell_of, is_left_out)
    corners, step = pixels(cells * cell_m), math.ceil(times.max() / SHADES)
    is_inside = ((corners >= -cell_m * scale) & (corners < (WIDTH, MAP_HEIGHT))).all(axis=1)
    shades = np.ceil(times / step).astype(int)
    named = zip(zones, outlines[len(rings) :], strict=True)
    return {
        "cells": list(zip(*corners[is_inside].T.tolist(), shades[is_inside].tolist(), strict=True)),
        "size": round(cell_m * scale, 1),
        "side": f"{cell_m / METRES_IN[unit]:.2g} {unit}",
        "limits": [step * shade for shade in range(1, shades.max() + 1)],
        "outlines": [" ".join(f"{x},{y}" for x, y in pixels(r)) for r in outlines[: len(rings)]],
        "centres": {zone.name: pixels(centre[0]).tolist() for zone, centre in named},
        "worst": parts[0][cell_of == times.argmax()].mean(axis=0).tolist(),
        "outside": int(is_left_out[~is_inside[cell_of]].sum()),
    }

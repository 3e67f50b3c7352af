"""One page and one GPX file for each charger."""

import base64
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..geo import to_plane
from ..ledger.findings import FINDINGS
from ..ledger.model import Ledger
from ..ledger.views import Earnings, earnings, taken_off
from ..manifest.files import charger_file
from ..manifest.model import Manifest
from ..planning.plan import Plan
from ..settings import PlanSettings
from .navigation import directions, gpx, tour_links
from .places import place_numbers, time_range
from .rendering import render

SKETCH_SIZE, SKETCH_MARGIN, MARKER_GAP = np.array([328, 190]), 20, 23


def sheet_files(
    manifest: Manifest,
    plan: Plan,
    roster: pd.DataFrame,
    before: Ledger,
    ledger: Ledger,
    settings: PlanSettings,
) -> dict[str, bytes]:
    endings, earned, files = taken_off(before, ledger), earnings(ledger), {}
    names, modes = (
        dict(zip(roster["charger_id"], roster[c], strict=True)) for c in ("name", "mode")
    )
    # A name that was guessed from a file's is on no scooter.
    brands = {name for r in manifest.inputs if not r.operator_guessed for name in r.operators}

    def page(template: str, charger_id: str, **values: Any) -> bytes:
        return render(
            template,
            settings,
            manifest=manifest,
            name=names.get(charger_id) or charger_id,
            endings=endings.get(charger_id, []),
            earned=earned.get(charger_id, Earnings()),
            findings=FINDINGS,
            **values,
        )

    for tour, planned in zip(manifest.tours, plan.tours, strict=True):
        home, mode = planned.home, modes[tour.charger_id]
        numbers = place_numbers([(stop.lat, stop.lon) for stop in tour.stops])
        places = [list(compress(tour.stops, np.equal(numbers, n))) for n in sorted(set(numbers))]
        stops = [(place[0].lat, place[0].lon) for place in places]
        track = files[charger_file(tour.charger_id, "gpx")] = gpx(tour, home)
        files[charger_file(tour.charger_id, "html")] = page(
            "sheet.html",
            tour.charger_id,
            tour=tour,
            planned=planned,
            places=places,
            mode=mode,
            brands=brands,
            time_range=time_range(tour, manifest.metric, settings),
            promising=any(record.snapshot for record in manifest.inputs),
            sketch=_sketch(np.array([home, *stops])),
            stop_links=[directions(point, mode=mode) for point in (*stops, home)],
            tour_links=tour_links(stops, home, mode),
            # A presigned link opens one file only, so the page carries its own GPX.
            gpx=base64.b64encode(track).decode(),
        )
    for ended in manifest.ended_tours:
        files[charger_file(ended.charger_id, "html")] = page(
            "ended.html", ended.charger_id, tour=ended
        )
    return files


def _sketch(positions: np.ndarray) -> list[list[int]]:
    """Points on the drawing, north up, nudged apart until every number can be read."""
    points, room = to_plane(positions) * (1, -1), SKETCH_SIZE - 2 * SKETCH_MARGIN
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    points *= (room / np.maximum(np.ptp(points, axis=0), 1)).min()
    turns = np.arange(len(points))
    points += 0.1 * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(12):
        apart = points[:, None] - points
        gaps = np.linalg.norm(apart, axis=2, keepdims=True).clip(min=1e-6)
        points += (apart / gaps * (MARKER_GAP - gaps).clip(min=0)).sum(axis=1) / 3
        points = points.clip(-room / 2 - 8, room / 2 + 8)
    return (points + SKETCH_SIZE / 2).round().astype(int).tolist()

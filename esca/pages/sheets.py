"""Each charger's sheet: an HTML page and a GPX file."""

import base64
from collections import defaultdict
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from ..geo import to_plane
from ..ledger.findings import FINDINGS
from ..ledger.model import Ledger, Position
from ..ledger.views import Earnings, earnings, taken_off
from ..manifest.files import charger_file
from ..manifest.model import Manifest, Stop
from ..planning.dropoffs.plan import Dropoffs
from ..planning.inputs import PlanInputs
from ..planning.plan import Plan
from ..planning.tours import PlannedReload
from .navigation import directions, gpx, tour_links
from .places import place_numbers, time_range
from .rendering import render

SKETCH_SIZE_PX = np.array([328, 190])  # the viewBox in sheet.html
SKETCH_MARGIN_PX, MARKER_GAP_PX = 20, 23


def sheet_files(
    manifest: Manifest, plan: Plan, dropoffs: Dropoffs, inputs: PlanInputs, ledger: Ledger
) -> dict[str, bytes]:
    """Render, by path, the files of each charger with a tour, an ended tour or a drop-off."""
    roster, settings = inputs.evidence.roster, inputs.settings
    endings, earned, files = taken_off(inputs.ledger, ledger), earnings(ledger), {}
    names = dict(zip(roster["charger_id"], roster["name"], strict=True))
    modes = dict(zip(roster["charger_id"], roster["mode"], strict=True))
    # An operator's name that was guessed from a file name is not printed on its scooters.
    brands = {name for r in manifest.inputs if not r.operator_guessed for name in r.operators}
    codes = {scooter.key: scooter.code for scooter in ledger.scooters}
    dropoffs_by_charger = defaultdict(list)
    for dropoff in dropoffs.tours:
        dropoffs_by_charger[dropoff.charger_id].append(dropoff)

    def page(template: str, charger_id: str, **values: Any) -> bytes:
        return render(
            template,
            settings,
            manifest=manifest,
            name=names.get(charger_id) or charger_id,
            endings=endings.get(charger_id, []),
            earned=earned.get(charger_id, Earnings()),
            findings=FINDINGS,
            dropoffs=dropoffs_by_charger.get(charger_id, []),
            codes=codes,
            directions=partial(directions, mode=modes.get(charger_id, "car")),
            **values,
        )

    for tour, planned in zip(manifest.tours, plan.tours, strict=True):
        home, mode = planned.home, modes[tour.charger_id]
        numbers = place_numbers(tour)
        places = [list(compress(tour.stops, np.equal(numbers, n))) for n in sorted(set(numbers))]
        stops = [(place[0].lat, place[0].lon) for place in places]
        reloads = {reload.after_stop: reload for reload in planned.reloads}
        track = files[charger_file(tour.charger_id, "gpx")] = gpx(tour, home)
        files[charger_file(tour.charger_id, "html")] = page(
            "sheet.html",
            tour.charger_id,
            tour=tour,
            planned=planned,
            places=places,
            reloads=reloads,
            mode=mode,
            brands=brands,
            time_range=time_range(tour, manifest.metric, settings),
            # A plan outside a store is as of its export, however old that is, so it never expires.
            can_expire=any(record.snapshot for record in manifest.inputs),
            sketch=_sketch(np.array([home, *stops])),
            tour_links=tour_links(_waypoints(places, reloads), home, mode),
            # A presigned link opens one file only, so the page carries its own GPX.
            gpx=base64.b64encode(track).decode(),
        )
    for ended in manifest.ended_tours:
        files[charger_file(ended.charger_id, "html")] = page(
            "ended.html", ended.charger_id, tour=ended
        )
    for charger_id in dropoffs_by_charger.keys() - {tour.charger_id for tour in manifest.tours}:
        files.setdefault(charger_file(charger_id, "html"), page("charger.html", charger_id))
    return files


def _waypoints(
    places: list[list[Stop]], reloads: dict[int, PlannedReload]
) -> list[tuple[int, Position]]:
    """Return each place's number and position, preceded by any reload on the way there."""
    points, stops_done = [], 0
    for number, place in enumerate(places, 1):
        points += [(number, reloads[stops_done].position)] if stops_done in reloads else []
        points.append((number, (place[0].lat, place[0].lon)))
        stops_done += len(place)
    return points


def _sketch(positions: np.ndarray) -> list[list[int]]:
    """Return the positions' pixels on the sketch, north up.

    Markers that overlap repel each other, as in a force-directed layout, so that their numbers
    can be read.
    """
    points, extent = to_plane(positions) * (1, -1), SKETCH_SIZE_PX - 2 * SKETCH_MARGIN_PX
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    points *= (extent / np.maximum(np.ptp(points, axis=0), 1)).min()
    angles = np.arange(len(points))  # jitter, so that equal points have a direction to part in
    points += 0.1 * np.column_stack([np.cos(angles), np.sin(angles)])
    for _ in range(12):
        offsets = points[:, None] - points
        gaps = np.linalg.norm(offsets, axis=2, keepdims=True).clip(min=1e-6)
        points += (offsets / gaps * (MARKER_GAP_PX - gaps).clip(min=0)).sum(axis=1) / 3
        points = points.clip(-extent / 2 - 8, extent / 2 + 8)
    return (points + SKETCH_SIZE_PX / 2).round().astype(int).tolist()

"""One page and one GPX file for each charger."""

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

SKETCH_SIZE, SKETCH_MARGIN, MARKER_GAP = np.array([328, 190]), 20, 23


def sheet_files(
    manifest: Manifest, plan: Plan, dropoffs: Dropoffs, inputs: PlanInputs, ledger: Ledger
) -> dict[str, bytes]:
    roster, settings = inputs.evidence.roster, inputs.settings
    endings, earned, files = taken_off(inputs.ledger, ledger), earnings(ledger), {}
    names, modes = (
        dict(zip(roster["charger_id"], roster[c], strict=True)) for c in ("name", "mode")
    )
    # A name that was guessed from a file's is on no scooter.
    brands = {name for r in manifest.inputs if not r.operator_guessed for name in r.operators}
    codes, mornings = {one.key: one.code for one in ledger.scooters}, defaultdict(list)
    for morning in dropoffs.tours:
        mornings[morning.charger_id].append(morning)

    def page(template: str, charger_id: str, **values: Any) -> bytes:
        return render(
            template,
            settings,
            manifest=manifest,
            name=names.get(charger_id) or charger_id,
            endings=endings.get(charger_id, []),
            earned=earned.get(charger_id, Earnings()),
            findings=FINDINGS,
            mornings=mornings.get(charger_id, []),
            codes=codes,
            go=partial(directions, mode=modes.get(charger_id, "car")),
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
            promising=any(record.snapshot for record in manifest.inputs),
            sketch=_sketch(np.array([home, *stops])),
            tour_links=tour_links(_waypoints(places, reloads), home, mode),
            # A presigned link opens one file only, so the page carries its own GPX.
            gpx=base64.b64encode(track).decode(),
        )
    for ended in manifest.ended_tours:
        files[charger_file(ended.charger_id, "html")] = page(
            "ended.html", ended.charger_id, tour=ended
        )
    for name in mornings.keys() - {tour.charger_id for tour in manifest.tours}:
        files.setdefault(charger_file(name, "html"), page("charger.html", name))
    return files


def _waypoints(
    places: list[list[Stop]], reloads: dict[int, PlannedReload]
) -> list[tuple[int, Position]]:
    """Each place by its number, and before it any reload on the way there."""
    points, done = [], 0
    for number, place in enumerate(places, 1):
        points += [(number, reloads[done].position)] if done in reloads else []
        points.append((number, (place[0].lat, place[0].lon)))
        done += len(place)
    return points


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

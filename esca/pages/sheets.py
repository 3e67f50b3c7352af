"""Each charger's sheet: an HTML page and a GPX file."""

import base64
from collections import defaultdict
from functools import partial
from typing import Any

from ..ledger.findings import FINDINGS
from ..ledger.model import Ledger, Position
from ..ledger.views import Earnings, earnings, taken_off
from ..manifest.files import charger_file
from ..manifest.model import Manifest, Stop
from ..planning.dropoffs.plan import Dropoffs
from ..planning.inputs import PlanInputs
from ..planning.plan import Plan
from ..planning.tours import PlannedReload
from .navigation import directions, gpx, qr_code, tour_links
from .rendering import render
from .sketch import sketch, stops_by_number
from .tour_text import ENDINGS, brands, time_range


def sheet_files(
    manifest: Manifest, plan: Plan, dropoffs: Dropoffs, inputs: PlanInputs, ledger: Ledger
) -> dict[str, bytes]:
    """Render, by path, the files of each charger with a tour, an ended tour or a drop-off."""
    roster, settings = inputs.evidence.roster, inputs.settings
    endings, earned, files = taken_off(inputs.ledger, ledger), earnings(ledger), {}
    names = dict(zip(roster["charger_id"], roster["name"], strict=True))
    modes = dict(zip(roster["charger_id"], roster["mode"], strict=True))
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
            qr_code=qr_code,
            directions=partial(directions, mode=modes.get(charger_id, "car")),
            **values,
        )

    for tour, planned in zip(manifest.tours, plan.tours, strict=True):
        home, mode = planned.home, modes[tour.charger_id]
        places = stops_by_number(tour)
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
            brands=brands(manifest),
            time_range=time_range(tour, manifest.metric, settings),
            # A plan outside a store is as of its export, however old that is, so it never expires.
            can_expire=any(record.snapshot for record in manifest.inputs),
            sketch=sketch(tour, home, plan.paths.get(tour.charger_id)),
            tour_links=tour_links(_waypoints(places, reloads), home, mode),
            # A presigned link opens one file only, so the page carries its own GPX.
            gpx=base64.b64encode(track).decode(),
        )
    for ended in manifest.ended_tours:
        files[charger_file(ended.charger_id, "html")] = page(
            "ended.html", ended.charger_id, ending=ENDINGS[ended.given_up or ended.status]
        )
    for charger_id in dropoffs_by_charger.keys() - {tour.charger_id for tour in manifest.tours}:
        files.setdefault(charger_file(charger_id, "html"), page("charger.html", charger_id))
    return files


def _waypoints(
    places: dict[int, list[Stop]], reloads: dict[int, PlannedReload]
) -> list[tuple[int, Position]]:
    """Return each place's number and position, preceded by any reload on the way there."""
    points, stops_done = [], 0
    for number, place in places.items():
        points += [(number, reloads[stops_done].position)] if stops_done in reloads else []
        points.append((number, (place[0].lat, place[0].lon)))
        stops_done += len(place)
    return points

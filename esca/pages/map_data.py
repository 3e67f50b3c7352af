"""What the dispatcher's map draws. templates/map/types.js describes its shape."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..distances.roads import Paths
from ..geo import to_plane, unwrap_lon
from ..ingest.zones import Zone
from ..manifest import figures
from ..manifest.files import charger_file
from ..manifest.model import Manifest, Scooter, Tour
from ..manifest.numbering import stop_numbers
from ..manifest.site_rules import path_of
from ..planning.reasons import EXPLANATIONS
from ..settings import PlanSettings
from ..wording import counted
from .attention import AttentionList
from .rendering import clock

SIMPLIFY_TOLERANCE_DEG = 5e-5
PALETTE_SIZE = 8  # the length of PALETTE in features.js
Json = dict[str, Any]


class CityMap(NamedTuple):
    """Everything of one run that its map shows."""

    manifest: Manifest
    roster: pd.DataFrame
    on_duty: set[str]
    zones: list[Zone]
    paths: Paths
    settings: PlanSettings


def plan_data(city: CityMap) -> Json:
    manifest, roster, on_duty, zones, _, settings = city
    tours = {tour.charger_id: tour for tour in manifest.tours}
    colours = _tour_colours(manifest.tours)
    # The script keeps a city on the antimeridian in one piece, by drawing it around this longitude.
    reference_lon = float(roster["lon"].iloc[0])
    return {
        "referenceLon": reference_lon,
        "chargers": [
            {
                "id": charger.charger_id,
                "name": charger.name,
                "position": (charger.lat, charger.lon),
                "summary": "idle" if charger.charger_id in on_duty else "off duty",
            }
            | (
                _tour(tour, (charger.lat, charger.lon), colours, city)
                if (tour := tours.get(charger.charger_id))
                else {}
            )
            for charger in roster.itertuples()
        ],
        "leftOut": [
            _scooter(s) | {"why": EXPLANATIONS[s.reason][0], "far": s.reason == "out_of_reach"}
            for s in manifest.unassigned
        ],
        "hubs": _hubs(manifest, settings),
        "depots": [
            {
                "title": f"Depot {depot.depot_id}",
                "position": (depot.lat, depot.lon),
                "lines": [f"Needs {depot.batteries} charged batteries"],
            }
            for depot in manifest.depots
        ],
        "zones": [{"name": zone.name, "rings": _rings(zone, reference_lon)} for zone in zones],
    }


def attention_data(lists: list[AttentionList], settings: PlanSettings) -> list[Json]:
    return [
        {
            "name": one.name,
            "title": one.title,
            "advice": one.advice,
            "rows": [
                {
                    "id": row.vehicle_id,
                    "code": row.code,
                    "operator": row.operator,
                    "position": (row.lat, row.lon),
                    "summary": row.charger_id and f"{row.charger_id}, {clock(row.since, settings)}",
                    "stopId": row.stop_id,
                    "cause": row.cause,
                    "evidence": row.evidence,
                }
                for row in one.rows
            ],
        }
        for one in lists
    ]


def _zone_label(name: str) -> str:
    return f"zone {name}" if name.isdecimal() else name


def _scooter(one: Scooter) -> Json:
    summary = f"{one.operator}, {one.battery_pct:.0f}%, {_zone_label(one.zone)}"
    names = {"id": one.vehicle_id, "code": one.code, "operator": one.operator}
    return names | {"summary": summary, "position": (one.lat, one.lon)}


def _tour(
    tour: Tour,
    home: tuple[float, float],
    colours: dict[str, int],
    city: CityMap,
) -> Json:
    """Return the fields of a charger who has a tour."""
    manifest, settings = city.manifest, city.settings
    distance = figures.length(tour.distance_m, settings.distance_unit)
    noun = "swap" if tour.job == "swap" else "scooter"
    parts = [counted(len(tour.stops), noun), distance, _zone_label(tour.zone)]
    if tour.start_after and tour.start_after > manifest.as_of:
        parts.append(f"from {clock(tour.start_after, settings)}")
    if tour.job == "swap":
        parts.append(counted(len(tour.reloads), "reload"))
    return {
        "summary": ", ".join(parts),
        "tour": {
            "colour": colours[tour.charger_id],
            "sheet": charger_file(tour.charger_id, "html").removeprefix("private/"),
            "path": city.paths.get(tour.charger_id) or path_of(tour, home),
            "stops": [
                _scooter(stop) | {"stopId": stop.stop_id, "number": number}
                for stop, number in zip(tour.stops, stop_numbers(tour), strict=True)
            ],
        },
    }


def _tour_colours(tours: list[Tour]) -> dict[str, int]:
    """Colour the tours greedily: each takes the colour that is least used by the tours near it."""
    centroids = [np.mean([(stop.lat, stop.lon) for stop in tour.stops], axis=0) for tour in tours]
    points = to_plane(np.array(centroids)) if tours else np.empty((0, 2))
    colours: list[int] = []
    for index, point in enumerate(points):
        weights = 1 / (1 + ((points[:index] - point) ** 2).sum(axis=1))
        colours.append(int(np.bincount(np.array(colours, int), weights, PALETTE_SIZE).argmin()))
    return {tour.charger_id: colour for tour, colour in zip(tours, colours, strict=True)}


def _hubs(manifest: Manifest, settings: PlanSettings) -> list[Json]:
    hubs: dict[str, Json] = {}
    for dropoff in manifest.dropoffs:
        due = clock(dropoff.due, settings)
        for hub in dropoff.stops:
            new = {"title": f"Hub {hub.hub_id} {hub.name}".strip(), "position": (hub.lat, hub.lon)}
            entry = hubs.setdefault(hub.hub_id, new | {"lines": []})
            entry["lines"].append(f"{hub.count} from {dropoff.charger_id} by {due}")
    return list(hubs.values())


def _rings(zone: Zone, reference_lon: float) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(zone.shape.simplify(SIMPLIFY_TOLERANCE_DEG)))
    outlines = (shapely.get_coordinates(ring) for ring in shapely.get_rings(parts))
    return [
        np.column_stack([xy[:, 1], unwrap_lon(xy[:, 0], reference_lon)]).round(5).tolist()
        for xy in outlines
    ]

"""The dispatcher's map. It shows homes, so it is private."""

import html
import re
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from ..geo import to_plane, unwrap_lon
from ..ingest.zones import Zone
from ..manifest import figures
from ..manifest.files import charger_file
from ..manifest.model import Manifest, Scooter, Tour
from ..manifest.site_rules import path_of
from ..planning.reasons import EXPLANATIONS
from ..settings import PlanSettings
from ..wording import counted
from .attention import AttentionList
from .rendering import clock, render

BORDER_DETAIL_DEG = 5e-5
COLOURS = 8  # as in map.js


def map_page(
    manifest: Manifest,
    roster: pd.DataFrame,
    on_duty: set[str],
    zones: list[Zone],
    lists: list[AttentionList],
    settings: PlanSettings,
    *,
    live: bool = False,
) -> bytes:
    """If `live`, it is the portal's board."""
    about = {
        "run": manifest.run_id,
        "live": live,
        "tiles": settings.tile_url,
        "credit": html.escape(settings.tile_attribution),  # Leaflet takes it for HTML
    }
    return render(
        "map/map.html",
        settings,
        manifest=manifest,
        lists=lists,
        proof=figures.proof(manifest),
        swaps=figures.swaps(manifest),
        dropoffs=figures.dropoffs(manifest),
        zones=figures.by_zone(manifest),
        explanations=EXPLANATIONS,
        idle=len(on_duty) - len(manifest.tours),
        data=_map_data(manifest, roster, on_duty, zones, settings) | about,
        leaflet=_leaflet,
    )


@cache
def _leaflet(ending: str) -> Markup:
    """It goes into the page, so that only street tiles need a network."""
    path = distribution("django-leaflet").locate_file(f"leaflet/static/leaflet/leaflet.{ending}")
    return Markup(re.sub("//# sourceMappingURL.*", "", Path(str(path)).read_text("utf-8")))


def _zone(name: str) -> str:
    return f"zone {name}" if name.isdecimal() else name


def _colours(tours: list[Tour]) -> dict[str, int]:
    """Each tour takes the colour that is least used among those nearest to it."""
    middles = [np.mean([(stop.lat, stop.lon) for stop in tour.stops], axis=0) for tour in tours]
    plane, colours = to_plane(np.array(middles)) if tours else np.empty((0, 2)), list[int]()
    for index, middle in enumerate(plane):
        nearness = 1 / (1 + ((plane[:index] - middle) ** 2).sum(axis=1))
        colours.append(int(np.bincount(np.array(colours, int), nearness, COLOURS).argmin()))
    return {tour.charger_id: colour for tour, colour in zip(tours, colours, strict=True)}


def _map_data(
    manifest: Manifest,
    roster: pd.DataFrame,
    on_duty: set[str],
    zones: list[Zone],
    settings: PlanSettings,
) -> dict[str, Any]:
    unit = figures.unit_of(manifest)
    middle = roster["lon"].iloc[0]

    def at(lat: float, lon: float) -> list[float]:
        return [lat, round(float(unwrap_lon(lon, middle)), 7)]

    def scooter(one: Scooter) -> dict[str, Any]:
        about = f"{one.operator}, {one.battery_pct:.0f}%, {_zone(one.zone)}"
        names = {"id": one.vehicle_id, "code": one.code, "operator": one.operator}
        return names | {"about": about, "at": at(one.lat, one.lon)}

    def border(shape: shapely.Geometry) -> list[Any]:
        rings = shapely.get_rings(
            shapely.get_parts(shapely.get_parts(shape.simplify(BORDER_DETAIL_DEG)))
        )
        corners = (shapely.get_coordinates(ring) for ring in rings)
        return [
            np.column_stack([c[:, 1], unwrap_lon(c[:, 0], middle)]).round(5).tolist()
            for c in corners
        ]

    tours = {tour.charger_id: tour for tour in manifest.tours}
    chargers, colours = [], _colours(manifest.tours)
    for charger in roster.itertuples():
        about = "idle" if charger.charger_id in on_duty else "off duty"
        if tour := tours.get(charger.charger_id):
            about = f"{len(tour.stops)} stops, {figures.length(tour.distance_m, unit)}"
            about += f", {_zone(tour.zone)}"
            about += f", {counted(len(tour.reloads), 'reload')}" if tour.job == "swap" else ""
        path = path_of(tour, (charger.lat, charger.lon)) if tour else []
        stops = [scooter(stop) for stop in tour.stops] if tour else []
        chargers.append(
            {
                "id": charger.charger_id,
                "name": charger.name,
                "about": about,
                "onDuty": charger.charger_id in on_duty,
                "colour": colours.get(charger.charger_id),
                "sheet": charger_file(charger.charger_id, "html").removeprefix("private/"),
                "at": at(charger.lat, charger.lon),
                "stops": stops,
                "path": [at(*point) for point in path],
            }
        )
    hubs: dict[str, dict[str, Any]] = {}
    for morning in manifest.dropoffs:
        for hub in morning.stops:
            title = f"Hub {hub.hub_id} {hub.name}".strip()
            entry = hubs.setdefault(
                hub.hub_id, {"title": title, "at": at(hub.lat, hub.lon), "lines": []}
            )
            entry["lines"].append(
                f"{hub.count} from {morning.charger_id} by {clock(morning.due, settings)}"
            )
    return {
        "hubs": list(hubs.values()),
        "depots": [
            {
                "title": f"Depot {one.depot_id}",
                "at": at(one.lat, one.lon),
                "lines": [f"Needs {one.batteries} charged batteries"],
            }
            for one in manifest.depots
        ],
        "chargers": chargers,
        "leftOut": [
            scooter(s) | {"why": EXPLANATIONS[s.reason][0], "far": s.reason == "out_of_reach"}
            for s in manifest.unassigned
        ],
        "zones": [{"name": zone.name, "rings": border(zone.shape)} for zone in zones],
    }

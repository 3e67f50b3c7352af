"""The dispatcher's map. It shows homes, so it is private."""

import html
import re
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from ..geo import to_plane, unwrap_lon
from ..ingest.zones import Zone
from ..ledger.model import Ledger
from ..manifest import figures
from ..manifest.files import charger_file
from ..manifest.model import Manifest, Scooter, Tour
from ..manifest.site_rules import path_of
from ..planning.reasons import EXPLANATIONS
from ..settings import PlanSettings
from ..wording import counted
from .attention import AttentionList
from .rendering import clock, render

SIMPLIFY_TOLERANCE_DEG = 5e-5
PALETTE_SIZE = 8  # the length of PALETTE in map.js


def map_page(
    manifest: Manifest,
    roster: pd.DataFrame,
    on_duty: set[str],
    zones: list[Zone],
    lists: list[AttentionList],
    settings: PlanSettings,
) -> bytes:
    """Render the map as one file that holds all its data."""
    data = map_content(manifest, roster, on_duty, zones, lists, settings, live=False)
    sidebar = data.pop("sidebar")
    return render("map/map.html", settings, data=data, sidebar=sidebar, leaflet=_leaflet)


def board_page(settings: PlanSettings) -> bytes:
    """Render the portal's board. It holds no data: its script fetches `map_content`."""
    return render("map/map.html", settings, data=None, leaflet=_leaflet)


def map_content(
    manifest: Manifest,
    roster: pd.DataFrame,
    on_duty: set[str],
    zones: list[Zone],
    lists: list[AttentionList],
    settings: PlanSettings,
    *,
    live: bool,
) -> dict[str, Any]:
    """Return the map's data and its sidebar's HTML, which with `live` has room for progress."""
    data = _map_data(manifest, roster, on_duty, zones, settings) | {
        "title": f"{manifest.city}: plan of {clock(manifest.as_of, settings)}",
        "runId": manifest.run_id,
        "live": live,
        "tileUrl": settings.tile_url,
        "tileAttribution": html.escape(settings.tile_attribution),  # Leaflet reads it as HTML
    }
    sidebar = render(
        "map/sidebar.html",
        settings,
        manifest=manifest,
        lists=lists,
        proof=figures.gap_summary(manifest),
        swaps=figures.swap_summary(manifest),
        dropoffs=figures.dropoff_summary(manifest),
        zones=figures.by_zone(manifest),
        explanations=EXPLANATIONS,
        idle=len(on_duty) - len(manifest.tours),
        data=data,
    )
    return data | {"sidebar": Markup(sidebar.decode())}


@cache
def _leaflet(extension: str) -> Markup:
    """Return Leaflet's script or style sheet. It is inlined, so only the tiles need a network."""
    source = files("xstatic.pkg.leaflet") / "data" / f"leaflet.{extension}"
    return Markup(re.sub("//# sourceMappingURL.*", "", source.read_text("utf-8")))


def on_duty_in(roster: pd.DataFrame, ledger: Ledger) -> set[str]:
    """Return who was on duty in the run that had this roster and left this ledger."""
    return set(roster["charger_id"][roster["available"]]) - {
        *ledger.off_duty,
        *ledger.outside_hours,
    }


def _zone_label(name: str) -> str:
    return f"zone {name}" if name.isdecimal() else name


def _tour_colours(tours: list[Tour]) -> dict[str, int]:
    """Colour the tours greedily: each takes the colour that is least used by the tours near it."""
    centroids = [np.mean([(stop.lat, stop.lon) for stop in tour.stops], axis=0) for tour in tours]
    points = to_plane(np.array(centroids)) if tours else np.empty((0, 2))
    colours: list[int] = []
    for index, point in enumerate(points):
        weights = 1 / (1 + ((points[:index] - point) ** 2).sum(axis=1))
        colours.append(int(np.bincount(np.array(colours, int), weights, PALETTE_SIZE).argmin()))
    return {tour.charger_id: colour for tour, colour in zip(tours, colours, strict=True)}


def _map_data(
    manifest: Manifest,
    roster: pd.DataFrame,
    on_duty: set[str],
    zones: list[Zone],
    settings: PlanSettings,
) -> dict[str, Any]:
    """Return what the map draws. `MapData` in templates/map/types.js describes its shape."""
    unit = figures.unit_of(manifest)
    reference_lon = roster["lon"].iloc[0]  # keeps a city on the antimeridian in one piece

    def position(lat: float, lon: float) -> list[float]:
        return [lat, round(float(unwrap_lon(lon, reference_lon)), 7)]

    def scooter(one: Scooter) -> dict[str, Any]:
        summary = f"{one.operator}, {one.battery_pct:.0f}%, {_zone_label(one.zone)}"
        names = {"id": one.vehicle_id, "code": one.code, "operator": one.operator}
        return names | {"summary": summary, "position": position(one.lat, one.lon)}

    def border(shape: shapely.Geometry) -> list[Any]:
        rings = shapely.get_rings(
            shapely.get_parts(shapely.get_parts(shape.simplify(SIMPLIFY_TOLERANCE_DEG)))
        )
        outlines = (shapely.get_coordinates(ring) for ring in rings)
        return [
            np.column_stack([xy[:, 1], unwrap_lon(xy[:, 0], reference_lon)]).round(5).tolist()
            for xy in outlines
        ]

    tours = {tour.charger_id: tour for tour in manifest.tours}
    chargers, colours = [], _tour_colours(manifest.tours)
    for charger in roster.itertuples():
        summary = "idle" if charger.charger_id in on_duty else "off duty"
        if tour := tours.get(charger.charger_id):
            summary = f"{len(tour.stops)} stops, {figures.length(tour.distance_m, unit)}"
            summary += f", {_zone_label(tour.zone)}"
            if tour.start_after and tour.start_after > manifest.as_of:
                summary += f", from {clock(tour.start_after, settings)}"
            summary += f", {counted(len(tour.reloads), 'reload')}" if tour.job == "swap" else ""
        path = path_of(tour, (charger.lat, charger.lon)) if tour else []
        stops = [scooter(stop) for stop in tour.stops] if tour else []
        chargers.append(
            {
                "id": charger.charger_id,
                "name": charger.name,
                "summary": summary,
                "onDuty": charger.charger_id in on_duty,
                "colour": colours.get(charger.charger_id),
                "sheet": charger_file(charger.charger_id, "html").removeprefix("private/"),
                "position": position(charger.lat, charger.lon),
                "stops": stops,
                "path": [position(*point) for point in path],
            }
        )
    hubs: dict[str, dict[str, Any]] = {}
    for dropoff in manifest.dropoffs:
        for hub in dropoff.stops:
            title = f"Hub {hub.hub_id} {hub.name}".strip()
            entry = hubs.setdefault(
                hub.hub_id, {"title": title, "position": position(hub.lat, hub.lon), "lines": []}
            )
            entry["lines"].append(
                f"{hub.count} from {dropoff.charger_id} by {clock(dropoff.due, settings)}"
            )
    return {
        "hubs": list(hubs.values()),
        "depots": [
            {
                "title": f"Depot {depot.depot_id}",
                "position": position(depot.lat, depot.lon),
                "lines": [f"Needs {depot.batteries} charged batteries"],
            }
            for depot in manifest.depots
        ],
        "chargers": chargers,
        "leftOut": [
            scooter(s) | {"why": EXPLANATIONS[s.reason][0], "far": s.reason == "out_of_reach"}
            for s in manifest.unassigned
        ],
        "zones": [{"name": zone.name, "rings": border(zone.shape)} for zone in zones],
    }

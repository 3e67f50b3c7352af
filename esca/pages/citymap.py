"""The dispatcher's map. It shows homes, so it is private."""

import html
from typing import Any

import folium
import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from ..geo import unwrap_lon
from ..ingest.zones import Zone
from ..manifest import figures
from ..manifest.model import Manifest, Scooter
from ..planning.reasons import EXPLANATIONS
from ..settings import PlanSettings
from .attention import AttentionList
from .rendering import render

BORDER_DETAIL_DEG = 5e-5


def map_page(
    manifest: Manifest,
    roster: pd.DataFrame,
    on_duty: set[str],
    zones: list[Zone],
    lists: list[AttentionList],
    settings: PlanSettings,
) -> bytes:
    street_map = _street_map(settings)
    page = street_map.get_root()
    page.render()
    return render(
        "map.html",
        settings,
        manifest=manifest,
        lists=lists,
        proof=figures.proof(manifest),
        zones=figures.by_zone(manifest),
        explanations=EXPLANATIONS,
        idle=len(on_duty) - len(manifest.tours),
        data=_map_data(manifest, roster, on_duty, zones),
        map_id=street_map.get_name(),
        scripts=[url for name, url in street_map.default_js if name == "leaflet"],
        styles=[url for name, url in street_map.default_css if name == "leaflet_css"],
        map_script=Markup(page.script.render()),  # type: ignore[attr-defined]
    )


def _street_map(settings: PlanSettings) -> folium.Map:
    """Only the base. folium runs its input through Jinja twice, so it gets no users' text."""
    street_map = folium.Map(tiles=None, prefer_canvas=True, control_scale=True, zoom_snap=0.25)
    if settings.tile_url:
        credit = html.escape(settings.tile_attribution or " ").replace("{", "&#123;")
        folium.TileLayer(settings.tile_url, attr=credit, max_zoom=19).add_to(street_map)
    return street_map


def _map_data(
    manifest: Manifest, roster: pd.DataFrame, on_duty: set[str], zones: list[Zone]
) -> dict[str, Any]:
    unit = figures.unit_of(manifest)
    middle = roster["lon"].iloc[0]

    def at(lat: float, lon: float) -> list[float]:
        return [lat, round(float(unwrap_lon(lon, middle)), 7)]

    def scooter(one: Scooter) -> dict[str, Any]:
        about = f"{one.operator}, {one.battery_pct:.0f}%, {one.zone}"
        return {"id": one.vehicle_id, "code": one.code, "about": about, "at": at(one.lat, one.lon)}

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
    chargers = []
    for charger in roster.itertuples():
        about = "idle" if charger.charger_id in on_duty else "off duty"
        if tour := tours.get(charger.charger_id):
            about = f"{len(tour.stops)} stops, {figures.length(tour.distance_m, unit)}, {tour.zone}"
        stops = [scooter(stop) for stop in tour.stops] if tour else []
        chargers.append(
            {
                "id": charger.charger_id,
                "about": about,
                "at": at(charger.lat, charger.lon),
                "stops": stops,
            }
        )
    return {
        "chargers": chargers,
        "leftOut": [
            scooter(s) | {"why": EXPLANATIONS[s.reason][0], "far": s.reason == "out_of_reach"}
            for s in manifest.unassigned
        ],
        "zones": [{"name": zone.name, "rings": border(zone.shape)} for zone in zones],
    }

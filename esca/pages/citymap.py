"""The dispatcher's map. It shows homes, so it is private."""

import html
import re
from functools import cache
from importlib.resources import files
from typing import Any

from markupsafe import Markup

from ..manifest import figures
from ..planning.reasons import EXPLANATIONS
from ..settings import PlanSettings
from .attention import AttentionList
from .map_data import CityMap, attention_data, plan_data
from .rendering import clock, render

SIDEBAR_PARTS = ("heading", "plan", "tables")


def map_page(city: CityMap, lists: list[AttentionList]) -> bytes:
    """Render the map as one file that holds all its data."""
    data, settings = map_content(city, city.manifest.warnings, live=False), city.settings
    data["lists"] = attention_data(lists, settings)
    parts = data.pop("parts")
    return render("map/map.html", settings, data=data, parts=parts, leaflet=_leaflet)


def board_page(settings: PlanSettings) -> bytes:
    """Render the portal's board. It holds no data: its script fetches `map_content`."""
    return render("map/map.html", settings, data=None, parts={}, leaflet=_leaflet)


def map_content(city: CityMap, new_warnings: list[str], *, live: bool) -> dict[str, Any]:
    """Return the map's data, and the HTML of the sidebar's parts by the ids of their elements."""
    manifest, settings = city.manifest, city.settings
    data = plan_data(city) | {
        "title": f"{manifest.city}: plan of {clock(manifest.as_of, settings)}",
        "runId": manifest.run_id,
        "live": live,
        "tileUrl": settings.tile_url,
        "tileAttribution": html.escape(settings.tile_attribution),  # Leaflet reads it as HTML
    }
    values = {
        "manifest": manifest,
        "new_warnings": new_warnings,
        "proof": figures.gap_summary(manifest),
        "pay": figures.pay_summary(manifest),
        "swaps": figures.swap_summary(manifest),
        "dropoffs": figures.dropoff_summary(manifest),
        "zones": figures.by_zone(manifest),
        "explanations": EXPLANATIONS,
        "idle": len(city.on_duty) - len(manifest.tours),
    }
    parts = {name: render(f"map/{name}.html", settings, **values) for name in SIDEBAR_PARTS}
    return data | {"parts": {name: Markup(part.decode()) for name, part in parts.items()}}


@cache
def _leaflet(extension: str) -> Markup:
    """Return Leaflet's script or style sheet. It is inlined, so only the tiles need a network."""
    source = files("xstatic.pkg.leaflet") / "data" / f"leaflet.{extension}"
    return Markup(re.sub("//# sourceMappingURL.*", "", source.read_text("utf-8")))

"""The dispatcher's map. It shows homes, so it is private."""

import html
import re
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd
from markupsafe import Markup

from ..ingest.zones import Zone
from ..ledger.model import Ledger
from ..manifest import figures
from ..manifest.model import Manifest
from ..planning.reasons import EXPLANATIONS
from ..settings import PlanSettings
from .attention import AttentionList
from .map_data import attention_data, plan_data
from .rendering import clock, render

SIDEBAR_PARTS = ("heading", "plan", "tables")


def map_page(
    manifest: Manifest,
    roster: pd.DataFrame,
    on_duty: set[str],
    zones: list[Zone],
    lists: list[AttentionList],
    settings: PlanSettings,
) -> bytes:
    """Render the map as one file that holds all its data."""
    data = map_content(manifest, roster, on_duty, zones, settings, manifest.warnings, live=False)
    data["lists"] = attention_data(lists, settings)
    parts = data.pop("parts")
    return render("map/map.html", settings, data=data, parts=parts, leaflet=_leaflet)


def board_page(settings: PlanSettings) -> bytes:
    """Render the portal's board. It holds no data: its script fetches `map_content`."""
    return render("map/map.html", settings, data=None, parts={}, leaflet=_leaflet)


def map_content(
    manifest: Manifest,
    roster: pd.DataFrame,
    on_duty: set[str],
    zones: list[Zone],
    settings: PlanSettings,
    new_warnings: list[str],
    *,
    live: bool,
) -> dict[str, Any]:
    """Return the map's data, and the HTML of the sidebar's parts by the ids of their elements."""
    data = plan_data(manifest, roster, on_duty, zones, settings) | {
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
        "idle": len(on_duty) - len(manifest.tours),
    }
    parts = {name: render(f"map/{name}.html", settings, **values) for name in SIDEBAR_PARTS}
    return data | {"parts": {name: Markup(part.decode()) for name, part in parts.items()}}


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

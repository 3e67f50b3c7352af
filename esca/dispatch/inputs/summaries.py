"""Read one input other than an export and sum it up, for `esca check` and `esca inspect`."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Literal, NamedTuple

import pandas as pd

from ...errors import InputError
from ...ingest.columns import clues, vocabulary
from ...ingest.columns.matching import USUAL, Vocabulary
from ...ingest.events import read_events
from ...ingest.file import File
from ...ingest.geodata import read_places
from ...ingest.hubs import read_hubs
from ...ingest.roster import far_homes, read_roster
from ...ingest.sites import read_depots
from ...ingest.zones import read_zones
from ...settings import PlanSettings
from ...wording import counted, listed

InputKind = Literal["roster", "zones", "hubs", "depots", "events"]
# The columns that tell what a file is. The first kind that has one wins.
TELLING_COLUMNS = Vocabulary(
    {
        "export": f"{vocabulary.FLEET['battery']} {vocabulary.FLEET['range']}",
        "events": "event",
        **vocabulary.POSITION,
        "vehicles": "vehicle_id bike_id scooter_id device_id",
        "roster": "charger_id driver_id juicer_id contractor_id",
        "depots": "depot_id warehouse_id",
        "hubs": "hub_id station_id",
    }
)


class Summary(NamedTuple):
    text: str
    warnings: list[str]
    table: pd.DataFrame


def summarise(kind: InputKind, file: File, settings: PlanSettings, now: datetime) -> Summary:
    if kind == "events":
        reports, warnings = read_events(file, settings.timezone, now)
        return Summary(f"{counted(len(reports), 'report')}.", warnings, reports)
    return READERS[kind](file, settings)


def _roster(file: File, settings: PlanSettings) -> Summary:
    roster, warnings = read_roster(file)
    warnings += far_homes(roster, roster[["lat", "lon"]].to_numpy())
    text = f"{counted(len(roster), 'charger')}, {roster['available'].sum()} available."
    return Summary(text, warnings, roster.drop(columns=["email", "phone"], errors="ignore"))


def _zones(file: File, settings: PlanSettings) -> Summary:
    zones, warnings = read_zones(file, settings.zone_property)
    names = listed(dict.fromkeys(zone.name for zone in zones), 3)
    middles = [(zone.name, zone.shape.centroid.y, zone.shape.centroid.x) for zone in zones]
    table = pd.DataFrame(middles, columns=["name", "lat", "lon"]).round(5)
    return Summary(f"{counted(len(zones), 'zone')}: {names}.", warnings, table)


def _hubs(file: File, settings: PlanSettings) -> Summary:
    hubs, warnings = read_hubs(file, settings)
    text = f"{counted(len(hubs), 'hub')}, with {counted(hubs['places'].sum(), 'place')}."
    return Summary(text, warnings, hubs)


def _depots(file: File, settings: PlanSettings) -> Summary:
    depots, warnings = read_depots(file, settings)
    return Summary(f"{counted(len(depots), 'depot')}.", warnings, depots)


READERS: dict[str, Callable[[File, PlanSettings], Summary]] = {
    "roster": _roster,
    "zones": _zones,
    "hubs": _hubs,
    "depots": _depots,
}


def kind_of(file: File) -> InputKind | Literal["export"] | None:
    """Tell a file's kind by its columns. Return None if nothing tells."""
    with suppress(InputError):
        labels = read_places(file, TELLING_COLUMNS).cells.columns
        found = TELLING_COLUMNS.fields_in(labels, USUAL)
        if "export" in found or ("vehicles" in found and "events" not in found):
            return "export"
        kind: InputKind
        for kind in ("events", "roster", "depots", "hubs"):
            if kind in found:
                return kind
        if Vocabulary(vocabulary.HUBS, clues.HUBS).matches("places", labels):
            return "hubs"
    with suppress(InputError):
        read_zones(file, None)
        return "zones"
    return None

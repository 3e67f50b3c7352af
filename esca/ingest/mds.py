"""MDS 0.4, 1.x and 2.0: snapshots and event feeds, brought to one set of columns."""

from typing import Any

import pandas as pd

from .gbfs import join, lookup
from .sheet import Sheet

ACCEPT = {
    **{v: f"application/vnd.mds+json;version={v}" for v in ("2.0", "1.2", "1.1", "1.0")},
    "0.4": "application/vnd.mds.provider+json;version=0.4",
}
FEATURES = ("current_location", "last_event_location", "event_location")
LOCATIONS = ("last_telemetry.location", "last_event.location", "location")
STATES = (
    "last_event.vehicle_state", "last_vehicle_state", "vehicle_state", "last_event_type",
    "event_type",
)  # fmt: skip
PERCENTS = ("last_telemetry.battery_percent", "last_event.battery_percent", "battery_percent")
FRACTIONS = ("battery_pct", "last_telemetry.battery_pct", "last_event.battery_pct")
TIMES = (
    "last_telemetry.timestamp", "last_event.timestamp", "current_location.properties.timestamp",
    "last_event_time", "event_time", "timestamp",
)  # fmt: skip


def is_mds(sheet: Sheet) -> bool:
    marks = (
        *STATES,
        *(f"{name}.geometry" for name in FEATURES),
        *(f"{n}.lat" for n in LOCATIONS[:2]),
    )
    return "device_id" in sheet.cells and any(mark in sheet.cells for mark in marks)


def complete(sheet: Sheet, pages: list[Any]) -> None:
    """`pages` may hold 2.0's list of vehicles, which alone has their codes and kinds."""
    if "vehicle_id" not in sheet.cells:
        join(
            sheet,
            lookup(sheet.name, pages, "vehicle_id"),
            "device_id",
            ("vehicle_id", "vehicle_type"),
        )
    for name in LOCATIONS:
        lat, lon = sheet.column(f"{name}.lat"), sheet.column(f"{name}.lng")
        sheet.cells[f"{name}.geometry"] = ("POINT (" + lon + " " + lat + ")").where(lat != "", "")
    in_percent = any((sheet.column(name) != "").any() for name in PERCENTS)
    standard = {
        "vehicle_id": sheet.column("device_id"),
        "code": sheet.column("vehicle_id"),
        "operator": sheet.column("provider_name", "operator"),
        "geometry": sheet.column(*(f"{name}.geometry" for name in (*FEATURES, *LOCATIONS))),
        "battery": sheet.column(*(PERCENTS if in_percent else FRACTIONS)),
        "vehicle_type": sheet.column("vehicle_type"),
        "vehicle_state": sheet.column(*STATES),
        "last_seen": sheet.column(*TIMES),
    }
    # The provider's own additions stay, unless they could be taken for a position or a time.
    spent = ("lat", "lng", "geometry", "timestamp", *PERCENTS, *FRACTIONS)
    extra = {k: v for k, v in sheet.cells.items() if not k.endswith(spent) or "geometry" in k}
    sheet.cells = pd.DataFrame(extra | {k: v for k, v in standard.items() if (v != "").any()})
    sheet.format, sheet.standard_scale = "MDS", "percent" if in_percent else "fraction"

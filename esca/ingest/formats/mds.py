"""Map MDS (Mobility Data Specification) 0.4, 1.x and 2.x feeds to one set of columns."""

from typing import Any

import pandas as pd

from ..cells.times import TimeParser
from ..grid import Grid
from .gbfs import join, records_with_key

ACCEPT = {
    **{v: f"application/vnd.mds+json;version={v}" for v in ("2.0", "2.1", "1.2", "1.1", "1.0")},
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


def is_mds(grid: Grid) -> bool:
    positions = [f"{name}.geometry" for name in FEATURES] + [f"{n}.lat" for n in LOCATIONS[:2]]
    return "device_id" in grid.cells and any(x in grid.cells for x in (*STATES, *positions))


def complete(grid: Grid, pages: list[Any], keep: list[str]) -> None:
    """Add the standard columns, and drop their sources unless they are in `keep`.

    `pages` may hold MDS 2.0's list of vehicles, the only source of their codes and kinds.
    """
    if "vehicle_id" not in grid.cells:
        vehicles = records_with_key(grid.name, pages, "vehicle_id")
        join(grid, vehicles, "device_id", ("vehicle_id", "vehicle_type", "propulsion_types"))
    for name in LOCATIONS:
        lat, lon = grid.column(f"{name}.lat"), grid.column(f"{name}.lng")
        grid.cells[f"{name}.geometry"] = ("POINT (" + lon + " " + lat + ")").where(lat != "", "")
    _drop_older_telemetry(grid)
    in_percent = any((grid.column(name) != "").any() for name in PERCENTS)
    standard = {
        "vehicle_id": grid.column("device_id"),
        "code": grid.column("vehicle_id"),
        "operator": grid.column("provider_name", "operator"),
        "geometry": grid.column(*(f"{name}.geometry" for name in (*FEATURES, *LOCATIONS))),
        "battery": grid.column(*(PERCENTS if in_percent else FRACTIONS)),
        "vehicle_type": grid.column("vehicle_type"),
        "vehicle_state": grid.column(*STATES),
        "last_seen": grid.column(*TIMES),
    }
    # The provider's own additions stay, unless they could be taken for a position, time or state.
    used = ("lat", "lng", "geometry", "timestamp", "event_types", *STATES, *PERCENTS, *FRACTIONS)
    extra = {
        k: v for k, v in grid.cells.items() if not k.endswith(used) or "geometry" in k or k in keep
    }
    grid.cells = pd.DataFrame(extra | {k: v for k, v in standard.items() if (v != "").any()})
    grid.format, grid.standard_scale = "MDS", "percent" if in_percent else "fraction"


def _drop_older_telemetry(grid: Grid) -> None:
    """Blank the telemetry that a newer event supersedes, since telemetry is otherwise preferred."""
    for telemetry, event, event_time in (
        ("last_telemetry.", "last_event.", "last_event.timestamp"),
        ("current_location.", "last_event_location.", "last_event_time"),
    ):
        stamps = grid.column(f"{telemetry}timestamp", f"{telemetry}properties.timestamp")
        is_older = TimeParser().read(stamps, "") < TimeParser().read(grid.column(event_time), "")
        for label in [label for label in grid.cells if label.startswith(telemetry)]:
            twin = event_time if label.endswith("timestamp") else label.replace(telemetry, event)
            grid.cells[label] = grid.cells[label].mask(is_older & (grid.column(twin) != ""), "")

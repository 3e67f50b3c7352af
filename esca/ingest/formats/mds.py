"""Map MDS (Mobility Data Specification) 0.4, 1.x and 2.x feeds to one set of columns."""

from typing import Any

from ..cells.times import TimeParser
from ..grid import Grid
from .gbfs import join, records_with_key

ACCEPT = {
    **{v: f"application/vnd.mds+json;version={v}" for v in ("2.0", "2.1", "1.2", "1.1", "1.0")},
    "0.4": "application/vnd.mds.provider+json;version=0.4",
}
FEATURES = ("current_location", "last_event_location", "event_location")
LOCATIONS = ("last_telemetry.location", "last_event.location", "location", "telemetry.gps")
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
# For each standard column, the endings of names that could be taken for the same field.
RIVALS = {
    "geometry": ("lat", "lng"),
    "battery": (*PERCENTS, *FRACTIONS),
    "vehicle_state": ("event_types", *STATES),
    "last_seen": ("timestamp",),
}


def is_mds(grid: Grid) -> bool:
    positions = [f"{name}.geometry" for name in FEATURES] + [f"{n}.lat" for n in LOCATIONS[:2]]
    return "device_id" in grid.cells and any(x in grid.cells for x in (*STATES, *positions))


def complete(grid: Grid, pages: list[Any]) -> None:
    """Add the standard columns, and mark those that they supersede.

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
    filled = {label: texts for label, texts in standard.items() if (texts != "").any()}
    endings = tuple(ending for label in filled for ending in RIVALS.get(label, ()))
    grid.superseded = {label for label in grid.cells if label.endswith(endings)} - filled.keys()
    grid.cells = grid.cells.assign(**filled)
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

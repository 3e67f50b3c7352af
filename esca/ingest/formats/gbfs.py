"""Read GBFS (General Bikeshare Feed Specification) discovery, vehicle types and stations."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from ...errors import InputError
from ..file import File
from ..grid import Grid
from .records import flatten, record_lists, records_grid
from .text import decode, parse_json

MAX_SIDE_FILE_BYTES = 2**22
VEHICLE_FEEDS = ("vehicle_status", "free_bike_status")
JOINS = {
    "vehicle_types": ("vehicle_type_id", ("form_factor", "max_range_meters", "propulsion_type")),
    "station_information": ("station_id", ("lat", "lon", "is_charging_station")),
}
COMPANIONS = (*JOINS, "system_information")
OTHER_FEEDS = (
    "gbfs", "gbfs_versions", "geofencing_zones", "station_status", "system_alerts",
    "system_calendar", "system_hours", "system_pricing_plans", "system_regions",
    "vehicle_availability", *COMPANIONS,
)  # fmt: skip


def feed_urls(name: str, document: Any) -> dict[str, str]:
    """Return the feeds that a gbfs.json lists in its first language; {} for other documents."""
    urls: dict[str, str] = {}
    for listing in record_lists(name, document) if isinstance(document, dict) else ():
        for feed in listing.records if listing.path.endswith("feeds") else ():
            if isinstance(feed, dict) and isinstance(feed.get("url"), str):
                urls.setdefault(str(feed.get("name")).removesuffix(".json"), feed["url"])
    return urls


def discovery_urls(document: Any) -> dict[str, str]:
    """Return each system's newest gbfs.json from a manifest.json or gbfs_versions.json."""
    data = document.get("data") if isinstance(document, dict) else None
    systems = data.get("datasets", [data]) if isinstance(data, dict) else []
    urls = {}
    for system in systems if isinstance(systems, list) else ():
        with suppress(KeyError, TypeError, ValueError):
            newest = max(system["versions"], key=lambda offer: str(offer["version"]))
            urls[str(system.get("system_id", ""))] = str(newest["url"])
    return urls


def is_side_file(file: File) -> bool:
    """Whether this is a file of a GBFS feed other than its list of vehicles."""
    if len(file.data) > MAX_SIDE_FILE_BYTES or b'"ttl"' not in file.data or b'"lat' in file.data:
        return False
    with suppress(InputError):
        document = load(file)
        is_feed = isinstance(document, dict) and isinstance(document.get("data"), dict)
        return is_feed and not is_gbfs(document)
    return False


def is_gbfs(document: Any) -> bool:
    data = document.get("data") if isinstance(document, dict) else None
    return isinstance(data, dict) and "ttl" in document and bool({"bikes", "vehicles"} & set(data))


def complete(grid: Grid, companions: Mapping[str, File]) -> None:
    """Fill in each vehicle's kind, full range and station's position from the companion files."""
    if "current_fuel_percent" in grid.cells:
        grid.standard_scale = "fraction"
    if {"bike_id", "vehicle_id"} <= set(grid.cells):
        grid.cells["vehicle_id"] = grid.column("vehicle_id", "bike_id")
    if "system_information" in companions:
        grid.operator = _operator_in(companions["system_information"])
    for feed, (key, labels) in JOINS.items():
        if feed in companions and key in grid.cells:
            try:
                join(
                    grid,
                    records_with_key(companions[feed].name, [load(companions[feed])], key),
                    key,
                    labels,
                )
            except InputError as error:
                if feed == "vehicle_types":
                    raise missing_kinds_error(error) from None
                grid.warnings.append(f"The {feed} file was not used: {error}")


def missing_kinds_error(error: InputError) -> InputError:
    return InputError(f"{error} Without it, mopeds and bikes would pass for scooters.")


def _operator_in(file: File) -> str:
    with suppress(InputError, AttributeError, KeyError, TypeError):
        about = load(file)["data"]
        return plain_text(about.get("operator")) or plain_text(about.get("name"))
    return ""


def plain_text(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = value[0].get("text")  # GBFS 3 gives a name in several languages
    return "" if value is None else " ".join(str(value).encode(errors="replace").decode().split())


def load(file: File) -> Any:
    return parse_json(decode(file)[0], file.name, numbers_as_text=True)


def records_with_key(name: str, pages: list[Any], key: str) -> Grid:
    """Return a grid of all the records in the pages that have this key."""
    found = (listing for page in pages for listing in record_lists(name, page))
    rows = (flatten(record, name) for listing in found for record in listing.records)
    return records_grid(name, [row for row in rows if row.get(key)])


def join(grid: Grid, other: Grid, key: str, labels: tuple[str, ...]) -> None:
    """Fill blanks by a left join on `key`. Keys with conflicting values in `other` are ignored."""
    for label in labels:
        pairs = pd.DataFrame({"key": other.column(key), "value": other.column(label)})
        pairs = pairs[pairs["value"] != ""].drop_duplicates().drop_duplicates("key", keep=False)
        if len(pairs):
            given = grid.column(key).map(pairs.set_index("key")["value"]).fillna("").astype("str")
            grid.cells[label] = grid.column(label).where(grid.column(label) != "", given)
            grid.guesses.append(f"{label} from {other.name}")

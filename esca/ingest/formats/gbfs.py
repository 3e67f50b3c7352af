"""What GBFS adds to plain JSON: discovery, vehicle types and stations."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...errors import InputError
from ..file import File
from ..grid import Grid
from .records import flatten, listings, records_grid
from .text import decode, parse_json

VEHICLE_FEEDS = ("vehicle_status", "free_bike_status")
JOINS = {
    "vehicle_types": ("vehicle_type_id", ("form_factor", "max_range_meters")),
    "station_information": ("station_id", ("lat", "lon")),
}
OTHER_FEEDS = (
    "gbfs", "gbfs_versions", "geofencing_zones", "station_status", "system_alerts",
    "system_information", "system_pricing_plans", "system_regions", *JOINS,
)  # fmt: skip


def feed_urls(name: str, document: Any) -> dict[str, str]:
    """The feeds that a gbfs.json lists, in its first language; nothing for any other document."""
    urls: dict[str, str] = {}
    for listing in listings(name, document) if isinstance(document, dict) else ():
        for feed in listing.records if listing.path.endswith("feeds") else ():
            if isinstance(feed, dict) and isinstance(feed.get("url"), str):
                urls.setdefault(str(feed.get("name")).removesuffix(".json"), feed["url"])
    return urls


def is_gbfs(document: Any) -> bool:
    data = document.get("data") if isinstance(document, dict) else None
    return isinstance(data, dict) and "ttl" in document and bool({"bikes", "vehicles"} & set(data))


def complete(grid: Grid, companions: Mapping[str, File]) -> None:
    """Fill in each vehicle's kind, full range and station's position from the companion files."""
    if "current_fuel_percent" in grid.cells:
        grid.standard_scale = "fraction"
    if {"bike_id", "vehicle_id"} <= set(grid.cells):
        grid.cells["vehicle_id"] = grid.column("vehicle_id", "bike_id")
    for feed, (key, labels) in JOINS.items():
        if feed in companions and key in grid.cells:
            try:
                join(
                    grid, lookup(companions[feed].name, [load(companions[feed])], key), key, labels
                )
            except InputError as error:
                grid.warnings.append(f"The {feed} file was not used: {error}")


def load(file: File) -> Any:
    return parse_json(decode(file)[0], file.name, numbers_as_text=True)


def lookup(name: str, pages: list[Any], key: str) -> Grid:
    """All the records in the pages that have this key."""
    found = (listing for page in pages for listing in listings(name, page))
    rows = (flatten(record, name) for listing in found for record in listing.records)
    return records_grid(name, [row for row in rows if row.get(key)])


def join(grid: Grid, other: Grid, key: str, labels: tuple[str, ...]) -> None:
    """Fill blanks from the other grid. A key that it defines in two ways counts as undefined."""
    for label in labels:
        pairs = pd.DataFrame({"key": other.column(key), "value": other.column(label)})
        pairs = pairs[pairs["value"] != ""].drop_duplicates().drop_duplicates("key", keep=False)
        if len(pairs):
            given = grid.column(key).map(pairs.set_index("key")["value"]).fillna("").astype("str")
            grid.cells[label] = grid.column(label).where(grid.column(label) != "", given)
            grid.guesses.append(f"{label} from {other.name}")

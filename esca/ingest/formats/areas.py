"""Read polygons and their properties from GeoJSON, from feeds that wrap it, and from WKT."""

import re
from typing import Any, NamedTuple

import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ...errors import InputError
from ..grid import Grid

POLYGONS = ("Polygon", "MultiPolygon", "GeometryCollection")
WKT = r"(?i)(?:SRID=(\d+);\s*)?((?:MULTI)?POLYGON|GEOMETRYCOLLECTION)"


class Feature(NamedTuple):
    shape: shapely.Geometry | None
    properties: dict[str, Any]
    crs: str | None = None
    """The coordinate reference system, or None if the file states none."""


def in_json(document: Any, name: str) -> list[Feature]:
    """Return the features of GeoJSON, GBFS geofencing_zones or MDS geographies."""
    if isinstance(document, list):
        document = {"features": document}
    if not isinstance(document, dict):
        return []
    for wrapper in ("data", "geofencing_zones", "geography", "geographies"):
        if wrapper in document and "type" not in document:
            features = in_json(document[wrapper], name)
            # Geofences overlap and a point takes its first polygon, so put the smallest first.
            return sorted(features, key=_area) if wrapper == "geofencing_zones" else features
    listed = document["features"] if isinstance(document.get("features"), list) else [document]
    features = []
    for number, item in enumerate(listed, 1):
        item = item if isinstance(item, dict) else {}
        if "geography_json" in item:
            metadata = {key: value for key, value in item.items() if key != "geography_json"}
            parts = in_json(item["geography_json"], name)
            features += [part._replace(properties=part.properties | metadata) for part in parts]
        else:
            features.append(_feature(item, _crs_of(document), f"{name}, feature {number}"))
    return features


def _feature(item: dict[str, Any], crs: str | None, where: str) -> Feature:
    geometry, properties = item.get("geometry", item), item.get("properties")
    if not isinstance(geometry, dict) or geometry.get("type") not in POLYGONS:
        return Feature(None, {})
    try:
        area = shape(geometry)
    except (ShapelyError, ValueError, TypeError, KeyError, IndexError, AttributeError):
        raise InputError(f"{where}: its coordinates do not form a polygon. Correct them.") from None
    # A `crs` member is often left over from before a conversion to degrees.
    in_degrees = (abs(shapely.get_coordinates(area)) <= (360, 90)).all()
    return Feature(
        area, properties if isinstance(properties, dict) else {}, None if in_degrees else crs
    )


def _crs_of(document: dict[str, Any]) -> str | None:
    found = re.search(r"EPSG:+(?:[\d.]*:)?(\d+)", str(document.get("crs")))
    return f"EPSG:{found[1]}" if found else None


def _area(feature: Feature) -> float:
    return feature.shape.area if feature.shape else 0


def in_table(grid: Grid) -> list[Feature]:
    if grid.broken:
        raise InputError(
            f"{grid.location(min(grid.broken))}: its cells do not match the header's. "
            "Put each polygon in quotation marks."
        )
    label = next((x for x, texts in grid.cells.items() if texts.str.match(WKT).any()), None)
    features = []
    for number, row in grid.cells.to_dict("index").items() if label is not None else ():
        found = re.match(WKT, text := row.pop(label))
        try:
            area = shapely.from_wkt(text[found.start(2) :]) if found else None
        except ShapelyError:
            raise InputError(
                f"{grid.location(number)}: the polygon is cut off or malformed. Export it again."
            ) from None
        features.append(Feature(area, row, f"EPSG:{found[1]}" if found and found[1] else None))
    return features

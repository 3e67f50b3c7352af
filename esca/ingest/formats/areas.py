"""Read shapes and their properties from GeoJSON, from feeds that wrap it, and from cells."""

import json
import re
from typing import Any, NamedTuple

import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ...errors import InputError
from ...limits import MAX_LEVELS
from ..grid import Grid

POLYGONS = ("Polygon", "MultiPolygon", "GeometryCollection")
SRID = r"(?i)(?:SRID=(\d+);\s*)?"
GEOJSON_CELL = r'\{.*"coordinates"\s*:'
POLYGON_CELL = rf'{SRID}(?:(?:MULTI)?POLYGON|GEOMETRYCOLLECTION|\{{.*Polygon")'
SHAPE_CELL = (
    rf"{POLYGON_CELL}|(?:SRID=\d+;\s*)?(?:MULTI)?(?:POINT|LINESTRING) ?Z? ?\(|{GEOJSON_CELL}"
)
SHAPE_ERRORS = (ShapelyError, ValueError, TypeError, KeyError, IndexError, AttributeError)


class Feature(NamedTuple):
    shape: shapely.Geometry | None
    properties: dict[str, Any]
    crs: str | None = None
    """The coordinate reference system, or None if the file states none."""


def in_json(document: Any, name: str, level: int = 0) -> list[Feature]:
    """Return the polygons of GeoJSON, GBFS geofencing_zones or MDS geographies, at any depth."""
    if not isinstance(document, dict | list) or level > MAX_LEVELS:
        return []
    if isinstance(document, list):
        document = {"features": document}
    if not isinstance(document.get("features"), list):
        return _in_object(document, None, name, name, level)
    crs = crs_of(document)
    return [
        feature
        for number, item in enumerate(document["features"], 1)
        if isinstance(item, dict)
        for feature in _in_object(item, crs, name, f"{name}, feature {number}", level)
    ]


def _in_object(
    item: dict[str, Any], crs: str | None, name: str, where: str, level: int
) -> list[Feature]:
    if "geography_json" in item:
        metadata = {key: value for key, value in item.items() if key != "geography_json"}
        parts = in_json(item["geography_json"], name, level + 1)
        return [part._replace(properties=part.properties | metadata) for part in parts]
    if item.keys() & {"geometry", "coordinates", "geometries"}:
        return [_feature(item, crs or crs_of(item), where)]
    features = []
    for key, value in item.items():
        inner = in_json(value, name, level + 1)
        # Geofences overlap and a point takes its first polygon, so put the smallest first.
        features += sorted(inner, key=_area) if key == "geofencing_zones" else inner
    return features


def _feature(item: dict[str, Any], crs: str | None, where: str) -> Feature:
    geometry, properties = item.get("geometry", item), item.get("properties")
    if not isinstance(geometry, dict) or geometry.get("type") not in POLYGONS:
        return Feature(None, {})
    try:
        area = shape(geometry)
    except SHAPE_ERRORS:
        raise InputError(f"{where}: its coordinates do not form a polygon. Correct them.") from None
    return Feature(area, properties if isinstance(properties, dict) else {}, _if_needed(crs, area))


def _if_needed(crs: str | None, area: shapely.Geometry) -> str | None:
    """Ignore GeoJSON's `crs` where it is left over from before a conversion to degrees."""
    return None if (abs(shapely.get_coordinates(area)) <= (360, 90)).all() else crs


def crs_of(document: Any) -> str | None:
    stated = document.get("crs") if isinstance(document, dict) else None
    found = re.search(r"EPSG:+(?:[\d.]*:)?(\d+)", str(stated))
    return f"EPSG:{found[1]}" if found else None


def _area(feature: Feature) -> float:
    return feature.shape.area if feature.shape else 0


def column_matching(grid: Grid, pattern: str) -> str | None:
    return next((str(x) for x, texts in grid.cells.items() if texts.str.match(pattern).any()), None)


def in_cell(text: str, crs: str | None = None) -> Feature:
    """Parse WKT or a GeoJSON geometry. The shape is None if it is malformed."""
    try:
        if text.startswith("{"):
            area = shape(json.loads(text))
        else:
            prefix = re.match(SRID, text)
            assert prefix
            area = shapely.from_wkt(text[prefix.end() :])
            if prefix[1]:
                return Feature(area, {}, f"EPSG:{prefix[1]}")
    except (*SHAPE_ERRORS, RecursionError):
        return Feature(None, {})
    return Feature(area, {}, _if_needed(crs, area))


def in_table(grid: Grid) -> list[Feature]:
    if grid.broken:
        raise InputError(
            f"{grid.location(min(grid.broken))}: its cells do not match the header's. "
            "Put each polygon in quotation marks."
        )
    label, features = column_matching(grid, POLYGON_CELL), []
    for number, row in grid.cells.to_dict("index").items() if label is not None else ():
        feature = in_cell(text := row.pop(label))
        if feature.shape is None and re.match(POLYGON_CELL, text):
            raise InputError(
                f"{grid.location(number)}: the polygon is cut off or malformed. Export it again."
            )
        features.append(feature._replace(properties=row))
    return features

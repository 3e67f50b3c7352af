"""Zones from GeoJSON."""

from typing import Any, NamedTuple

import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ..errors import InputError
from ..wording import listed, suggestion
from .file import File
from .formats.text import CODE_PAGE, CODE_PAGE_WARNING, decode, parse_json


class Zone(NamedTuple):
    name: str
    shape: shapely.Geometry


def read_zones(file: File, zone_property: str | None) -> tuple[list[Zone], list[str]]:
    """The zones in the file's order, and warnings."""
    text, encoding = decode(file)
    features = _features(parse_json(text, file.name))
    areas = {
        number: feature
        for number, feature in enumerate(features, 1)
        if isinstance(feature, dict)
        and isinstance(feature.get("geometry"), dict)
        and feature["geometry"].get("type") in ("Polygon", "MultiPolygon", "GeometryCollection")
    }
    names = _names(
        file.name, [feature.get("properties") for feature in areas.values()], zone_property
    )
    zones, repaired = [], []
    for (number, feature), name in zip(areas.items(), names, strict=True):
        area = _area(feature["geometry"], f"{file.name}, feature {number}")
        if not area.is_valid:
            area = shapely.make_valid(area)
            repaired.append(name)
        if area.area > 0:
            zones.append(Zone(name, area))
    if not zones:
        raise InputError(f"{file.name}: it holds no polygons. Give GeoJSON with one for each zone.")
    warnings = (
        [f"{file.name}: invalid polygons were repaired: {listed(repaired)}."] if repaired else []
    )
    if skipped := len(features) - len(zones):
        warnings.append(f"{file.name}: {skipped:,} of the features have no area and were skipped.")
    if encoding == CODE_PAGE:
        warnings.append(f"{file.name}: {CODE_PAGE_WARNING}")
    return zones, warnings


def _features(document: Any) -> list[Any]:
    if not isinstance(document, dict):
        return document if isinstance(document, list) else []
    if isinstance(document.get("features"), list):
        return document["features"]
    return [document if "geometry" in document else {"geometry": document}]


def _area(geometry: dict[str, Any], where: str) -> shapely.Geometry:
    try:
        area = shapely.force_2d(shape(geometry))
    except (ShapelyError, ValueError, TypeError, KeyError, IndexError, AttributeError):
        raise InputError(f"{where}: its coordinates do not form a polygon. Correct them.") from None
    if not (abs(shapely.get_coordinates(area)) <= (360, 90)).all():
        raise InputError(f"{where}: not degrees as [lon, lat]. Export it in WGS 84 (EPSG:4326).")
    return area


def _names(file: str, properties: list[Any], stated: str | None) -> list[str]:
    rows = [row if isinstance(row, dict) else {} for row in properties]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    texts = {key: [_as_text(row.get(key)) for row in rows] for key in keys}
    if stated and rows and stated not in keys:
        raise InputError(
            f"{file}: no feature has the property '{stated}', which zone_property names."
            f"{suggestion(stated, keys)} They have {listed(keys, 20) or 'none'}."
        )
    named = [key for key in keys if key.lower() == "name" and any(texts[key])]
    unique = [key for key in keys if len(set(texts[key]) - {""}) == len(rows)]
    chosen = stated or next(iter(named + unique), "")
    names = texts.get(chosen, [""] * len(rows))
    return [name or f"Zone {number}" for number, name in enumerate(names, 1)]


def _as_text(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = value[0].get("text")  # GBFS 3 gives a name in several languages
    return "" if value is None else str(value).strip().encode(errors="replace").decode()

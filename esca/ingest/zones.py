"""Read zones, as named polygons in WGS 84, from the formats in which cities publish them."""

import re
from typing import Any, NamedTuple

import shapely

from ..errors import InputError
from ..wording import listed, suggestion
from .cells.labels import mentions
from .file import File
from .formats import areas, gis
from .formats.gbfs import plain_text
from .geodata import read_features

NAME_WORDS = "*name* nom* naam *navn namn nazwa nimi nm label title *bezeichnung libelle denomin*"
AREA_WORDS = (
    "zon* district* distrito* neighbo* *hood ward borough area *bezirk *stadtteil *ortsteil "
    "quartier* barri* bairro wijk buurt"
)
METADATA_WORDS = "*id guid uuid creat* edit* updat* user url layer file source description"


class Zone(NamedTuple):
    name: str
    shape: shapely.Geometry


def read_zones(file: File, zone_property: str | None) -> tuple[list[Zone], list[str]]:
    """Return the zones in the file's order, and warnings."""
    features, warnings = read_features(file)
    polygons = {
        number: feature
        for number, feature in enumerate(features, 1)
        if feature.shape is not None and feature.shape.geom_type in areas.POLYGONS
    }
    names = _zone_names(file.name, [f.properties for f in polygons.values()], zone_property)
    zones, repaired = [], []
    for (number, feature), name in zip(polygons.items(), names, strict=True):
        area = gis.in_degrees(shapely.force_2d(feature.shape), feature.crs, file.name)
        if not (abs(shapely.get_coordinates(area)) <= (360, 90)).all():
            raise InputError(
                f"{file.name}, feature {number}: not degrees as [lon, lat], and no projection is "
                "stated. Export it in WGS 84 (EPSG:4326), or with its .prj file."
            )
        if not area.is_valid:
            area = shapely.make_valid(area)
            repaired.append(name)
        if area.area > 0:
            zones.append(Zone(name, area))
    if not zones:
        raise InputError(f"{file.name}: it holds no polygons. Give a file with one for each zone.")
    if repaired:
        warnings.append(f"invalid polygons were repaired: {listed(repaired)}.")
    if skipped := len(features) - len(zones):
        warnings.append(f"{skipped:,} of the features have no area and were skipped.")
    return zones, [f"{file.name}: {text}" for text in warnings]


def _zone_names(file: str, rows: list[dict[str, Any]], stated: str | None) -> list[str]:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    texts = {key: [plain_text(row.get(key)) for row in rows] for key in keys}
    if stated and rows and stated not in keys:
        raise InputError(
            f"{file}: no feature has the property '{stated}', which zone_property names."
            f"{suggestion(stated, keys)} They have {listed(keys, 20) or 'none'}."
        )

    def name_score(key: str) -> tuple[int, ...]:
        """Prefer text that differs between zones, under a key like "name"; else any unique id."""
        distinct = set(texts[key]) - {""}
        words = sum(bool(re.fullmatch(r"\D*[^\W\d]{3}\D*\d{0,3}\D*", text)) for text in distinct)
        is_text = words > 0.4 * len(distinct) and not mentions(key, METADATA_WORDS)
        varies, unique = len(distinct) > min(1, len(rows) - 1), len(distinct) == len(rows)
        points = 2 * bool(mentions(key, NAME_WORDS)) + bool(mentions(key, AREA_WORDS))
        is_name = key.lower() == "name" and bool(distinct)
        is_suitable = unique or points > 1 or (varies and points > 0)
        return is_name, is_text and is_suitable, is_text and varies, unique, is_text * points

    chosen = stated or max(
        (key for key in keys if any(name_score(key)[:2]) or name_score(key)[3]),
        key=name_score,
        default="",
    )
    names = texts.get(chosen, [""] * len(rows))
    return [name or f"Zone {number}" for number, name in enumerate(names, 1)]

"""Read the formats in which cities publish places and areas, as features or as a table."""

import os
from typing import Any

import pandas as pd
import shapely

from .columns.matching import Vocabulary
from .file import File
from .formats import areas, gis
from .formats.detection import JSON_START, read_grid
from .formats.gbfs import plain_text
from .formats.records import records_grid
from .formats.text import CODE_PAGE, CODE_PAGE_WARNING, decode, decompressed, parse_json
from .grid import Grid
from .sources.files import modified_at, read_file

POLYGON_TABLE = Vocabulary(
    {"name": "name zone", "shape": "wkt geometry geom the_geom shape polygon"}
)
ZIP_SIGNATURE = b"PK\x03\x04"


def read_features(file: File) -> tuple[list[areas.Feature], list[str]]:
    """Return the file's features, and warnings."""
    file = decompressed(file)
    if found := _gis_features(file):
        return found
    if not file.data.startswith((ZIP_SIGNATURE, b"PAR1")):
        text, encoding = decode(file)
        if JSON_START.match(text):
            warnings = [CODE_PAGE_WARNING] if encoding == CODE_PAGE else []
            return areas.in_json(parse_json(text, file.name), file.name), warnings
    grid = read_grid([file], POLYGON_TABLE)
    return areas.in_table(grid), grid.warnings


def read_places(file: File, vocabulary: Vocabulary) -> Grid:
    """Read a table or a map layer. Each line or polygon becomes a point on it, in degrees."""
    file = decompressed(file)
    if found := _gis_features(file):
        features, warnings = found
        rows = [
            {key: _as_text(value) for key, value in feature.properties.items()}
            | {"geometry": _point_on(feature, file.name)}
            for feature in features
        ]
        grid = records_grid(file.name, rows)
        grid.format, grid.warnings = "GIS", warnings
        return grid
    grid = read_grid([file], vocabulary)
    stated = [column.label for column in vocabulary.matches("point", grid.cells.columns)]
    is_stated = "point" in vocabulary.stated
    label = next(iter(stated), None) if is_stated else areas.column_matching(grid, areas.SHAPE_CELL)
    if label is not None:
        grid.cells[label if is_stated else "geometry"] = grid.cells.pop(label).map(
            lambda text: _point_on(areas.in_cell(text, grid.crs), file.name) or text
        )
    return grid


def _gis_features(file: File) -> tuple[list[areas.Feature], list[str]] | None:
    if suffix := gis.suffix_of(file.data):
        sidecars = _sidecars(file.name) if suffix == ".shp" else {}
        return gis.read_layers(file.name, {suffix: file.data} | sidecars), []
    if file.data.startswith(ZIP_SIGNATURE) and (sets := gis.unzipped(file)):
        several = [f"its {len(sets)} data sets were read as one."] if len(sets) > 1 else []
        return [found for parts in sets for found in gis.read_layers(file.name, parts)], several
    return None


def _sidecars(address: str) -> dict[str, bytes]:
    stem = os.path.splitext(address)[0]
    return {
        suffix: read_file(path).data
        for suffix in gis.SIDECARS
        for path in (stem + suffix.upper(), stem + suffix)
        if modified_at(path)
    }


def _as_text(value: Any) -> str:
    """Format an attribute. GDAL returns whole numbers as floats if any of them is missing."""
    if pd.isna(value) is True:
        return ""
    return f"{value:.0f}" if isinstance(value, float) and value.is_integer() else plain_text(value)


def _point_on(feature: areas.Feature, name: str) -> str:
    """Return a point on the feature as WKT, or "" if it has no shape."""
    if feature.shape is None or feature.shape.is_empty:
        return ""
    point = shapely.point_on_surface(shapely.force_2d(feature.shape))
    return str(gis.in_degrees(point, feature.crs, name).wkt)

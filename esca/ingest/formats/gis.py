"""Read shapefiles, GeoPackage, KML and TopoJSON with GDAL, and reproject with PROJ."""

import importlib
import io
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import shapely

from ...errors import InputError
from ...limits import check_size
from ..file import File
from .areas import Feature

SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
# Some of GDAL's formats open other files or addresses, so only these signatures are passed to it.
SIGNATURES = {
    ".shp": re.compile(rb"\x00\x00\x27\x0a"),
    ".gpkg": re.compile(rb"SQLite format 3\x00"),
    ".kml": re.compile(rb"(?s)(\xef\xbb\xbf)?\s*(<\?.*?\?>\s*|<!--.*?-->\s*){0,4}<(\w+:)?kml\b"),
    ".topojson": re.compile(rb'(?s)(\xef\xbb\xbf)?\s*\{.*"type"\s*:\s*"Topology"'),
}
VIRTUAL_FORMATS = re.compile(rb"(?i)<OGR|gdal_streamed_alg")


def suffix_of(data: bytes) -> str | None:
    return next((suffix for suffix, start in SIGNATURES.items() if start.match(data)), None)


def unzipped(file: File) -> list[dict[str, bytes]]:
    """Return each data set in a zip or KMZ, as the contents of its files by suffix."""
    sets: dict[str, dict[str, bytes]] = {}
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.data))
        check_size(sum(member.file_size for member in archive.infolist()), file.name)
        for path in map(Path, sorted(archive.namelist())):
            if (suffix := path.suffix.lower()) in (*SIGNATURES, *SIDECARS):
                parts = sets.setdefault(str(path.with_suffix("")), {})
                parts[suffix] = archive.read(path.as_posix())
    except (zipfile.BadZipFile, zlib.error, RuntimeError, KeyError):
        raise InputError(f"{file.name}: the zip is damaged or has a password. Unzip it.") from None
    return [parts for parts in sets.values() if any(map(suffix_of, parts.values()))]


def read_layers(name: str, parts: Mapping[str, bytes]) -> list[Feature]:
    pyogrio, features = _import_extra("pyogrio", name), []
    main = next(suffix for suffix, data in parts.items() if suffix_of(data))
    unreadable = InputError(f"{name}: it is damaged or incomplete. Export it again, whole.")
    if suffix_of(parts[main]) != main or VIRTUAL_FORMATS.search(parts[main][: 2**16]):
        raise unreadable
    with tempfile.TemporaryDirectory(prefix="esca-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for suffix, data in parts.items():
            Path(folder, f"zones{suffix}").write_bytes(data)
        try:
            path = Path(folder, f"zones{main}")
            for layer, _ in pyogrio.list_layers(path):
                about, _, shapes, columns = pyogrio.raw.read(path, layer, **_encoding(parts))
                for row, area in enumerate(() if shapes is None else shapely.from_wkb(shapes)):
                    values = (column[row] for column in columns)
                    properties = dict(zip(about["fields"], values, strict=True))
                    features.append(Feature(area, properties, about["crs"]))
        except (RuntimeError, ValueError, shapely.errors.ShapelyError):
            raise unreadable from None
    return features


def _encoding(parts: Mapping[str, bytes]) -> dict[str, str]:
    """Detect UTF-8 in a shapefile without a .cpg file, which GDAL would read as Latin-1."""
    is_utf8 = re.search(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}", _dbf_records(parts))
    return {"encoding": "utf-8"} if is_utf8 and ".cpg" not in parts else {}


def _dbf_records(parts: Mapping[str, bytes]) -> bytes:
    table = parts.get(".dbf", b"")
    return table[int.from_bytes(table[8:10], "little") :]


def in_degrees(area: shapely.Geometry, crs: str | None, name: str) -> shapely.Geometry:
    if crs in (None, "EPSG:4326"):
        return area
    return shapely.transform(area, _transformer(crs, name).transform, interleaved=False)


@lru_cache(maxsize=8)
def _transformer(crs: str, name: str) -> Any:
    pyproj = _import_extra("pyproj", name)
    try:
        return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{name}: its projection is not known. Export it in WGS 84 (EPSG:4326)."
        ) from None


def _import_extra(module: str, name: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'{name}: reading it needs pyogrio and pyproj. Install the extra "esca[gis]", '
            "or give GeoJSON in WGS 84."
        ) from None

"""The same two districts in every format."""

import json
import sys
import zipfile

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from esca import InputError
from esca.ingest.sources.files import read_file
from esca.ingest.zones import read_zones

NAMES = ["Alt Döbling", "Hafen"]
SHAPES = [shapely.box(16.3, 48.2, 16.35, 48.25), shapely.box(16.35, 48.2, 16.42, 48.25)]


def feature(area, **properties):
    return {"type": "Feature", "properties": properties, "geometry": area.__geo_interface__}


def check(path):
    zones, _ = read_zones(read_file(str(path)), None)
    assert [zone.name for zone in zones] == NAMES
    for zone, area in zip(zones, SHAPES, strict=True):
        assert zone.shape.bounds == pytest.approx(area.bounds, abs=1e-5)


def write(path, crs="EPSG:4326"):
    project = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    shapes = shapely.to_wkb(shapely.transform(SHAPES, project, interleaved=False))
    columns = [np.array([7, 8]), np.array(NAMES, object)]
    fields = ["nr", "Name" if path.suffix == ".kml" else "BEZ_NAME"]
    pyogrio.raw.write(
        path,
        shapes,
        columns,
        fields,
        driver="KML" if path.suffix == ".kml" else None,
        crs=crs,
        geometry_type="Polygon",
    )


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("z.shp", "EPSG:31256"),
        ("z.gpkg", "EPSG:3857"),
        ("z.kml", "EPSG:4326"),
        ("z.geojson", "EPSG:25833"),
    ],
)
def test_gis_files_in_any_projection_loose_or_zipped(tmp_path, name, crs):
    write(tmp_path / name, crs)
    check(tmp_path / name)
    files = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in files:
            archive.write(file, f"../inner/{file.name}")
    if name != "z.geojson":
        check(tmp_path / "all.zip")


def test_wkt_mds_gbfs_and_topojson(tmp_path):
    pairs = list(zip(NAMES, SHAPES, strict=True))
    rules = [feature(area, name=[{"text": name, "language": "de"}]) for name, area in pairs[::-1]]
    parts = [{"type": "Polygon", "arcs": [[n]], "properties": {"nom": NAMES[n]}} for n in (0, 1)]
    for content in [
        "fid;Gebiet;Umriss\n" + "".join(f"{len(name)};{name};{area}\n" for name, area in pairs),
        {"data": {"geographies": [{"name": n, "geography_json": feature(a)} for n, a in pairs]}},
        {"data": {"geofencing_zones": {"type": "FeatureCollection", "features": rules}}},
        {
            "type": "Topology",
            "objects": {"wards": {"type": "GeometryCollection", "geometries": parts}},
            "arcs": [list(area.exterior.coords) for area in SHAPES],
        },
    ]:
        (tmp_path / "z").write_text(content if isinstance(content, str) else json.dumps(content))
        check(tmp_path / "z")


def test_a_lost_projection_and_a_missing_extra_are_named(tmp_path, monkeypatch):
    write(tmp_path / "z.shp", "EPSG:25833")
    (tmp_path / "z.prj").unlink()
    with pytest.raises(InputError, match=r"\.prj"):
        check(tmp_path / "z.shp")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"esca\[gis\]"):
        check(tmp_path / "z.shp")


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_mds_geographies_at_any_depth(tmp_path, depth):
    document = [
        {"geography": {"name": name, "geography_json": {"features": [feature(area)]}}}
        for name, area in zip(NAMES, SHAPES, strict=True)
    ]
    for key in ["geographies", "result", "payload"][:depth]:
        document = {key: document, "version": "2.0", "links": {"next": None}}
    (path := tmp_path / "geographies.json").write_text(json.dumps(document))
    check(path)

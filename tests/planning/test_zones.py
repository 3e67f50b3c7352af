import json

import numpy as np
import pytest

import esca
from esca.ingest.file import File
from esca.ingest.zones import read_zones
from esca.planning.zones import zone_names
from tests.support.cities import fleet_at, random_fleet, random_roster, roster_at

BOW_TIE = [[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]


def box(west, east, south=48.0, north=48.2):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def geojson(*features):
    return json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {
                    "type": "Feature",
                    "properties": properties,
                    "geometry": {"type": "Polygon", "coordinates": [ring]},
                }
                for properties, ring in features
            ],
        },
        ensure_ascii=False,
    )


def names(text, zone_property=None, encoding="utf-8"):
    return [
        zone.name for zone in read_zones(File("z.geojson", text.encode(encoding)), zone_property)[0]
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_name_is_stated_or_name_or_the_first_unique_property(encoding):
    first, second = {"city": "M", "ward": "Süd", "no": 1}, {"city": "M", "ward": "Öst", "no": 2}
    text = geojson((first, box(11, 12)), (second, box(12, 13)))
    assert names(text, encoding=encoding) == ["Süd", "Öst"]
    assert names(text, "no") == ["1", "2"]
    assert names(text.replace("city", "name")) == ["M", "M"]


def test_an_invalid_polygon_is_repaired_with_a_warning():
    [zone], [warning] = read_zones(File("z", geojson(({"name": "Knot"}, BOW_TIE)).encode()), None)
    assert zone.shape.area == 0.5
    assert "repaired: Knot" in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "line 1"),
        ("[]", "no polygons"),
        (geojson(({}, [[0, 0]])), "feature 1"),
        (geojson(({}, box(5e5, 6e5))), "WGS 84"),
    ],
)
def test_unusable_zones_are_refused(text, message):
    with pytest.raises(esca.InputError, match=message):
        names(text)


def test_a_point_outside_every_polygon_belongs_to_the_nearest():
    zones, _ = read_zones(
        File("z", geojson(({"name": "W"}, box(11, 11.4)), ({"name": "E"}, box(11.6, 12))).encode()),
        None,
    )
    assert zone_names(np.array([[48.1, 11.1], [48.1, 11.55], [49, 10]]), zones) == ["W", "E", "W"]


def test_zones_label_tours_and_restrict_only_where_the_roster_says(tmp_path):
    path = tmp_path / "zones.geojson"
    path.write_text(
        geojson(({"name": "West, old"}, box(11, 11.5)), ({"name": "East"}, box(11.5, 12)))
    )
    fleet = fleet_at([(0, east) for east in (-300, -200, 100, 200, 300)])
    [tour] = esca.plan(fleet, random_roster(3), zones=path, effort=0.02).tours
    assert (tour.zone, len(tour.stops)) == ("East", 5)
    roster = roster_at([(0, 0)] * 2, zones=["west, OLD", "East"])
    tours = esca.plan(fleet, roster, zones=path, effort=0.02).tours
    assert [{stop.zone for stop in tour.stops} for tour in tours] == [{"West, old"}, {"East"}]


def test_without_a_file_zones_are_made_of_similar_size():
    sizes = np.unique(
        zone_names(random_fleet(400)[["lat", "lon"]].to_numpy(), []), return_counts=True
    )[1]
    assert sizes.tolist() == [100] * 4

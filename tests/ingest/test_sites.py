import json

import pytest
import shapely

from esca.errors import InputError
from esca.ingest.file import File
from esca.ingest.hubs import read_hubs
from esca.ingest.roster import read_roster
from esca.ingest.sites import read_depots
from esca.settings import PlanSettings

DEPOTS, HUBS = "depot_id,lat,lon\nd1,48.1,11.5\n", "hub_id,lat,lon,places\nh1,48.1,11.5,4\n"


def read(reader, text, **settings):
    file = File("sites.csv", text.encode())
    return reader(file) if reader is read_roster else reader(file, PlanSettings(**settings))


def station_feed(*stations):
    return json.dumps({"last_updated": 1, "ttl": 0, "data": {"stations": stations}})


def station(key, lat, **fields):
    return {"station_id": key, "name": f"At {key}", "lat": lat, "lon": 11.5, "capacity": 4} | fields


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_depots, DEPOTS + "d1,48.2,11.5\n", "line 3: this depot_id is a duplicate"),
        (read_depots, DEPOTS + "d2,,\n", "line 3: the place is missing"),
        (read_depots, DEPOTS + ",48.2,11.5\n", "line 3: depot_id is missing"),
        (read_depots, "depot_id,lat,lon\n", "lists no depot"),
        (read_depots, DEPOTS + "d2,48.2,11.5\n" * 100, "limit of 100 depots"),
        (read_hubs, "id,lat,lon,places\nh2,48.2,11.5,\n", "set hub_places"),
        (read_hubs, HUBS + "h2,48.2,11.5,2.5\n", "line 3: places must be a whole number"),
        (read_hubs, HUBS + "h2,48.2,11.5,many\n", "line 3: places must be a number"),
        (read_hubs, HUBS + "h2,0.000,0.000,3\n", r"line 3: the place is at \(0, 0\)"),
        (
            read_hubs,
            HUBS + "h1,48.2,11.5,3\n",
            "line 3: this hub_id is also that of a hub elsewhere",
        ),
        (
            read_hubs,
            "hub_id,lat,lon\nh1,48.1,11.5\n",
            "hub_columns.places. Otherwise set hub_places",
        ),
        (
            read_roster,
            "id,lat,lon,job\na,48.1,11.5,swap\nb,48.1,11.5,swop\n",
            "line 3: job must be",
        ),
    ],
)
def test_a_bad_row_names_its_file_place_and_remedy(reader, text, message):
    with pytest.raises(InputError, match=f"sites.csv.*{message}"):
        read(reader, text)


def test_a_station_that_is_listed_twice_has_its_places_once():
    stations = [
        station("a", 48.1),
        station("a", 48.1),
        station("b", 48.2),
        station("b2", 48.2, capacity=3),
        station("c", 48.3),
        station("c2", 48.3001, name="At c"),
        station("d", 48.3002),
    ]
    hubs, [warning] = read(read_hubs, station_feed(*stations))
    assert dict(zip(hubs["hub_id"], hubs["places"], strict=True)) == {
        "a": 4,
        "b": 3,
        "c": 4,
        "d": 4,
    }
    assert "3 hubs listed more than once" in warning


def test_a_feeds_station_without_a_capacity_is_set_aside_and_names_may_be_translated():
    named = station("a", 48.1) | {"name": [{"text": "Town Hall", "language": "en"}]}
    hubs, [warning] = read(
        read_hubs, station_feed(named, named | {"station_id": "b", "capacity": None})
    )
    assert hubs[["hub_id", "name"]].to_numpy().tolist() == [["a", "Town Hall"]]
    assert "Record 2 is not used" in warning


BAY = shapely.box(11.4999, 48.0999, 11.5001, 48.1001)


def places_by_id(hubs):
    return dict(zip(hubs["hub_id"], hubs["places"], strict=True))


def feature_collection(*rows, shape=BAY, **members):
    features = [
        {
            "type": "Feature",
            "properties": row,
            "geometry": shapely.transform(shape, lambda xy, n=n: xy + n / 100).__geo_interface__,
        }
        for n, row in enumerate(rows)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


@pytest.mark.parametrize(
    "text",
    [
        feature_collection({"id": "b", "capacity": 3}),
        feature_collection({"OBJECTID": "b", "NB_PLACES": "3", "X": 691_000.5, "Y": 5_330_000.5}),
        feature_collection(
            {"id": "b", "anzahl": 3},
            shape=shapely.LineString([(11.4999, 48.1), (11.5, 48.1), (11.5001, 48.1)]),
        ),
        f'the_geom,corral_id,Number of spaces\n"{shapely.MultiPolygon([BAY]).wkt}",b,3\n',
        'id;geo_shape;stellplaetze\nb;"{}";3 Plätze\n'.format(
            shapely.to_geojson(BAY).replace('"', '""')
        ),
        json.dumps(
            [{"id": "b", "scooter_spaces": 3, "capacity": 9, "shape": BAY.__geo_interface__}]
        ),
        "id;Nombre de places;geo_point_2d\nb;3;48.1, 11.5\n",
        "id,lat,lon,bike_spaces,e-scooter places,free places\nb,48.1,11.5,8,3,1\n",
    ],
)
def test_a_citys_parking_bay_is_a_hub_whatever_its_shape_and_names(text):
    hubs, _ = read(read_hubs, text)
    assert places_by_id(hubs) == {"b": 3}
    assert hubs[["lat", "lon"]].iloc[0].tolist() == pytest.approx([48.1, 11.5], abs=1e-4)


def test_projected_bays_are_converted_to_degrees():
    pytest.importorskip("pyproj")
    text = feature_collection(
        {"id": "b", "places": 3},
        shape=shapely.box(499_999, 5_327_000, 500_001, 5_327_002),
        crs={"properties": {"name": "urn:ogc:def:crs:EPSG::25832"}},
    )
    hubs, _ = read(read_hubs, text)
    assert hubs[["lat", "lon"]].iloc[0].tolist() == pytest.approx([48.096, 9], abs=1e-3)


def test_a_hub_without_places_takes_the_default_or_is_set_aside():
    text = HUBS + "h2,48.2,11.5,\n"
    hubs, [warning] = read(read_hubs, text)
    assert places_by_id(hubs) == {"h1": 4}
    assert "Line 3 is not used" in warning
    assert places_by_id(read(read_hubs, text, hub_places=6)[0]) == {"h1": 4, "h2": 6}
    assert places_by_id(read(read_hubs, "id,lat,lon\nh,48.1,11.5\n", hub_places=2)[0]) == {"h": 2}


def test_hubs_without_ids_are_named_by_position_and_columns_can_be_stated():
    text = "name,lat,lon,a,b\nHigh St,48.1,11.5,1,5\nHigh St,48.2,11.5,2,6\n"
    hubs, _ = read(read_hubs, text, hub_columns={"places": "b"})
    assert places_by_id(hubs) == {"48.10000 11.50000": 5, "48.20000 11.50000": 6}
    with pytest.raises(InputError, match=r"no column 'c', which hub_columns\.places names"):
        read(read_hubs, text, hub_columns={"places": "c"})


@pytest.mark.parametrize("key", ["vehicle_types_capacity", "vehicle_capacity"])
def test_only_a_stations_places_for_scooters_count(tmp_path, key):
    def by_type(**counts):
        entries = [{"vehicle_type_ids": [name], "count": n} for name, n in counts.items()]
        return {key: entries if key == "vehicle_types_capacity" else counts}

    text = station_feed(
        station("bikes", 48.1, **by_type(t1=4)),
        station("both", 48.2, capacity=None, **by_type(t1=5, t2=3)),
        station("any", 48.3),
    )
    file = File(str(tmp_path / "station_information.json"), text.encode())
    assert "vehicle_types.json" in read_hubs(file, PlanSettings())[1][0]
    forms = {"t1": "bicycle", "t2": "scooter_standing"}
    types = [{"vehicle_type_id": name, "form_factor": form} for name, form in forms.items()]
    (tmp_path / "vehicle_types.json").write_text(json.dumps({"data": {"vehicle_types": types}}))
    hubs, warnings = read_hubs(file, PlanSettings())
    assert (places_by_id(hubs), warnings) == ({"bikes": 0, "both": 3, "any": 4}, [])


def test_a_bay_that_is_not_open_is_set_aside():
    rows = [{"id": status, "places": 2, "status": status} for status in ("Active", "Proposed")]
    hubs, [warning] = read(read_hubs, feature_collection(*rows))
    assert places_by_id(hubs) == {"Active": 2}
    assert "Record 2 is not used: its status" in warning


def test_the_default_does_not_silently_replace_a_count_that_was_not_recognised():
    text = feature_collection({"id": "b", "MENGE": 8})
    assert "'properties.MENGE' says how many" in read(read_hubs, text, hub_places=6)[1][0]
    hubs, warnings = read(read_hubs, text, hub_places=6, hub_columns={"places": "MENGE"})
    assert (places_by_id(hubs), warnings) == ({"b": 8}, [])

import json

import pytest

from esca.errors import InputError
from esca.ingest.file import File
from esca.ingest.roster import read_roster
from esca.ingest.sites import read_depots, read_hubs

DEPOTS, HUBS = "depot_id,lat,lon\nd1,48.1,11.5\n", "hub_id,lat,lon,places\nh1,48.1,11.5,4\n"


def read(reader, text):
    return reader(File("sites.csv", text.encode()))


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
        (read_hubs, HUBS + "h2,48.2,11.5,\n", "line 3: places is missing"),
        (read_hubs, HUBS + "h2,48.2,11.5,2.5\n", "line 3: places must be a whole number"),
        (read_hubs, HUBS + "h2,48.2,11.5,many\n", "line 3: places must be a number"),
        (read_hubs, HUBS + "h2,0.000,0.000,3\n", r"line 3: the place is at \(0, 0\)"),
        (
            read_hubs,
            HUBS + "h1,48.2,11.5,3\n",
            "line 3: this hub_id is also that of a hub elsewhere",
        ),
        (read_hubs, "hub_id,lat,lon\nh1,48.1,11.5\n", "no places column"),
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

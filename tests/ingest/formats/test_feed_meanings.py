"""What feeds say besides an id, a position and a charge."""

import io
import json

import openpyxl
import pytest

from esca import InputError, limits
from esca.dispatch.inputs.feeds import read_once
from esca.settings import FleetSource, PlanSettings
from tests.support.programs import web_server

NOW = 1_790_000_000
HERE, THERE = {"lat": 48.201, "lng": 16.371}, {"lat": 48.209, "lng": 16.379}


def gbfs(**data):
    return {"last_updated": NOW, "ttl": 60, "version": "3.0", "data": data}


def vehicle(name, **more):
    return {"vehicle_id": name, "lat": 48.2, "lon": 16.37, "current_fuel_percent": 0.1} | more


def live(url, **source):
    return read_once(FleetSource(source=url, **source), PlanSettings()).fleet


def test_companions_tell_pedal_bikes_docks_and_the_operator(read, tmp_path):
    for name, data in {
        "vehicle_types": {"vehicle_types": [{"vehicle_type_id": "p", "propulsion_type": "human"}]},
        "station_information": {"stations": [{"station_id": "s", "is_charging_station": True}]},
        "system_information": {"name": [{"text": "Hop Wien", "language": "de"}]},
    }.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(gbfs(**data)))
    listed = [vehicle("a"), vehicle("b", vehicle_type_id="p"), vehicle("c", station_id="s")]
    hidden = [vehicle(f"r{n}", lat=None, lon=None, is_reserved=True) for n in range(20)]
    vehicles = read(gbfs(vehicles=listed + hidden), "gbfs.json").vehicles
    assert vehicles["battery_pct"].isna().tolist() == [False, True, False]
    assert vehicles["state"].tolist() == ["available", "available", "off_street"]
    assert set(vehicles["operator"]) == {"hop wien"}


def test_the_newer_of_event_and_telemetry_lost_contact_and_a_next_page(read):
    def status(name, event_age, state):
        event = {"timestamp": 1000 * (NOW - event_age), "location": HERE, "battery_percent": 10}
        telemetry = {"timestamp": 1000 * (NOW - 60), "location": THERE, "battery_percent": 70}
        return {
            "device_id": name,
            "last_event": event | {"vehicle_state": state},
            "last_telemetry": telemetry,
        }

    rows = [status("a", 0, "available"), status("b", 600, "non_contactable")]
    fleet = read({"vehicles_status": rows, "paging": {"next_cursor": "x"}}, "status.json")
    told = fleet.vehicles[["lat", "battery_pct", "caveat"]].to_numpy().tolist()
    assert told == [[HERE["lat"], 10, ""], [THERE["lat"], 70, "no_contact"]]
    assert "one page of several" in fleet.warnings[0]


def test_vehicles_take_position_and_kind_from_what_holds_them(read):
    groups = [
        {"label": "Mopeds", "items": [{"id": "a", "soc": 5}]},
        {"label": "E-Scooters", "items": [{"id": "b", "soc": 6}, {"id": "c", "soc": 7, "at": 1}]},
    ]
    vehicles = read(
        [{"name": "Bike Street", "position": HERE, "groups": groups}], "hubs.json"
    ).vehicles
    assert vehicles["kind"].tolist() == ["moped", "scooter", "scooter"]
    assert set(vehicles["lat"]) == {HERE["lat"]}


def test_a_full_range_that_nobody_reaches_is_doubted(read):
    rows = [{"id": n, **HERE, "range_km": min(n, 25)} for n in range(3, 31)]
    assert "full range is given as 60 km" in read(rows, max_range_km=60).warnings[0]
    assert read(rows, max_range_km=27).warnings == []


def workbook(cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for place, value in cells.items():
        book.active[place] = value
    book.save(file)
    return file.getvalue()


def test_a_csv_in_one_column_and_a_stray_cell(read):
    lines = {"B2": "id;lat;lon;soc", "B3": "a;48,2;16,37;9"}
    assert read(workbook(lines)).vehicles["lon"].tolist() == [16.37]
    with pytest.raises(InputError, match="row 1,048,576 and column AZ"):
        read(workbook(lines | {"AZ1048576": "x"}))


@pytest.mark.parametrize(
    "content", ["id,lat,lon,soc\n" + ",,,\n" * 9, [{f"k{n}": 1} for n in range(6)]]
)
def test_cells_are_counted_before_they_are_made(read, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_CELLS", 30)
    with pytest.raises(InputError, match="limit of 30 cells"):
        read(content)


def test_a_manifest_leads_to_its_system_and_kinds_are_never_done_without():
    feeds = [
        {"name": n, "url": f"/{n}"}
        for n in ("vehicle_status", "vehicle_types", "station_information")
    ]
    versions = [{"version": "2.3", "url": "/old"}, {"version": "3.0", "url": "/new"}]
    files = {
        "/manifest": gbfs(datasets=[{"system_id": s, "versions": versions} for s in "ab"]),
        "/new": gbfs(feeds=feeds),
        "/vehicle_status": gbfs(vehicles=[vehicle("v", vehicle_type_id="m", station_id=None)]),
        "/vehicle_types": gbfs(vehicle_types=[{"vehicle_type_id": "m", "form_factor": "moped"}]),
    }
    with web_server(
        lambda r: (200, json.dumps(files[r.path])) if r.path in files else (401, "")
    ) as (url, _):
        with pytest.raises(InputError, match="systems a, b"):
            live(f"{url}/manifest")
        fleet = live(f"{url}/manifest", system_id="b")
        assert (fleet.vehicles["kind"].tolist(), fleet.warnings) == (["moped"], [])
        del files["/vehicle_types"]
        with pytest.raises(InputError, match="would pass for scooters"):
            live(f"{url}/new")


def test_a_server_with_only_mds_2_1_and_a_link_of_an_unknown_shape():
    reply = {"version": "2.1.0", "vehicles_status": []}
    with web_server(
        lambda r: (200, json.dumps(reply)) if "2.1" in r.headers["Accept"] else (406, "")
    ) as (url, _):
        assert live(f"{url}/vehicles/status").vehicles.empty
        reply["links"] = {"next": {"cursor": 7}}
        with pytest.raises(InputError, match="more pages"):
            live(f"{url}/vehicles/status")


def two_records(**fields):
    """Return two low vehicles. Each field is given as the pair of their values."""
    fields = {"id": "ab", "lat": (48.1, 48.2), "lon": (11.5, 11.5), "battery": (12, 20)} | fields
    return [{key: pair[n] for key, pair in fields.items() if pair} for n in range(2)]


@pytest.mark.parametrize("record_type", ["bikes", "bike"])
def test_a_records_type_does_not_outrank_the_vehicles_kind(read, record_type):
    records = two_records(type=[record_type] * 2, attributes=[{"type_name": "scooter"}] * 2)
    assert read({"data": records}).vehicles["kind"].tolist() == ["scooter"] * 2


@pytest.mark.parametrize(
    ("flag", "state"), [("ordered", "reserved"), ("part_ordered", "available")]
)
def test_an_ordered_scooter_is_reserved(read, flag, state):
    assert read(two_records(**{flag: (True, False)})).vehicles["state"][0] == state


@pytest.mark.parametrize("name", ["identifier", "number", "name"])
def test_a_short_id_beside_a_long_one_is_the_code(read, name):
    records = two_records(id=("a" * 24, "b" * 24), **{name: ("4007", "4018")})
    assert read(records).vehicles["code"].tolist() == ["4007", "4018"]


@pytest.mark.parametrize(
    "place",
    [
        {"latitude": 48.1, "longitude": 11.5},
        {"geometry": {"type": "Point", "coordinates": [11.5, 48.1]}},
    ],
)
def test_a_vehicle_takes_the_position_of_the_nearest_place_around_it(read, place):
    station = place | {"bikes": two_records(lat=None, lon=None)}
    vehicles = read({"cities": [{"lat": 50.0, "lng": 8.0, "places": [station]}]}).vehicles
    assert vehicles[["lat", "lon"]].to_numpy().tolist() == [[48.1, 11.5]] * 2


def test_mds_keeps_columns_that_it_does_not_expect_and_those_that_are_stated(read):
    record = {"device_id": "d", "vehicle_state": "available", "battery_percent": 12}
    record |= {"tracker": {"lat": 48.1, "lng": 11.5}}
    assert read([record]).vehicles["lat"].tolist() == [48.1]
    record |= {"location": {"lat": 48.2, "lng": 11.5}}
    assert read([record]).vehicles["lat"].tolist() == [48.2]
    stated = {"lat": "tracker.lat", "lon": "tracker.lng"}
    assert read([record], columns=stated).vehicles["lat"].tolist() == [48.1]

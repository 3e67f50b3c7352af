import json
import os
import time
from datetime import UTC, datetime

import pytest
from botocore.client import BaseClient

from esca import InputError, limits, web
from esca.dispatch.inputs.feeds import read_once
from esca.errors import Unavailable
from esca.ingest.sources.fetching import fetch
from esca.settings import FleetSource, PlanSettings
from tests.support.programs import web_server

CSV = "id,lat,lon,battery\na,48.1,11.5,20\n"
BIKE = {
    "bike_id": "a",
    "lat": 48.1,
    "lon": 11.5,
    "vehicle_type_id": "t",
    "current_range_meters": 5000,
}
TYPES = {
    "data": {
        "vehicle_types": [
            {"vehicle_type_id": "t", "form_factor": "scooter", "max_range_meters": 50_000}
        ]
    }
}


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(web, "PAUSES_S", (0.01, 0.01))


def gbfs(bikes=(BIKE,), updated=1785900000):
    return json.dumps(
        {"last_updated": updated, "ttl": 0, "version": "2.3", "data": {"bikes": bikes}}
    )


def read(address, **source):
    return read_once(FleetSource(source=str(address), **source), PlanSettings()).fleet


def at(hour):
    return datetime(2026, 8, 5, hour, tzinfo=UTC)


def test_a_glob_gives_the_newest_export_at_or_before_as_of(tmp_path):
    for name in ("f_2026-08-05_09-00.csv", "f_20260805T080000Z.csv", "f_20260805T120000Z.csv"):
        (tmp_path / name).write_text(CSV)
    source = FleetSource(source=str(tmp_path / "*.csv"))
    assert fetch(source, "UTC", at(11)).name.endswith("09-00.csv")
    assert fetch(source, "Europe/Berlin", at(11)).name.endswith("080000Z.csv")
    with pytest.raises(InputError, match="--as-of"):
        fetch(source, "UTC", at(7))


def test_a_feeds_own_time_outranks_its_modification_time(tmp_path):
    for name, hour, modified in [("a.json", 9, 1), ("b.json", 8, 2)]:
        (tmp_path / name).write_text(gbfs(updated=int(at(hour).timestamp())))
        os.utime(tmp_path / name, (0, at(modified).timestamp()))
    assert fetch(
        FleetSource(source=str(tmp_path / "*"), max_range_km=9), "UTC", at(10)
    ).name.endswith("a.json")


def test_an_s3_glob_looks_past_the_first_page_of_a_listing(s3, s3_server, monkeypatch):
    bucket, prefix = s3.removeprefix("s3://").split("/")
    for minute in range(50):
        key = f"{prefix}/f_20260805T16{minute:02}00Z.csv"
        s3_server.client.put_object(Bucket=bucket, Key=key, Body=CSV)
    make_call = BaseClient._make_api_call

    def with_short_pages(client, action, request):
        limit = {"MaxKeys": 20} if action == "ListObjectsV2" else {}
        return make_call(client, action, request | limit)

    monkeypatch.setattr(BaseClient, "_make_api_call", with_short_pages)
    assert read(f"{s3}/f_*.csv").time == at(16).replace(minute=49)


@pytest.mark.parametrize("name", ["", "gbfs.json", "free_bike_status.json"])
def test_a_saved_gbfs_folder_is_read_from_any_of_its_doors(tmp_path, name):
    for file, text in {
        "gbfs": "{}",
        "free_bike_status": gbfs(),
        "vehicle_types": json.dumps(TYPES),
    }.items():
        (tmp_path / f"{file}.json").write_text(text)
    assert read(tmp_path / name).vehicles["battery_pct"].tolist() == [10]


@pytest.mark.parametrize(
    "wrap", [lambda feeds: feeds, lambda feeds: {"nb": feeds, "en": feeds}], ids=["3", "2"]
)
def test_gbfs_discovery_follows_the_urls_that_it_lists(wrap):
    def answer(request):
        feeds = [
            {"name": "vehicle_types", "url": f"{url}/t"},
            {"name": "free_bike_status", "url": f"{url}/v?x=1"},
        ]
        pages = {
            "/gbfs": json.dumps({"data": wrap({"feeds": feeds})}),
            "/t": json.dumps(TYPES),
            "/v?x=1": gbfs(),
        }
        return 200, pages[request.path]

    with web_server(answer) as (url, _):
        assert read(f"{url}/gbfs").vehicles["battery_pct"].tolist() == [10]


def mds_page(device, following):
    telemetry = {
        "location": {"lat": 48.1, "lng": 11.5},
        "battery_percent": 1,
        "timestamp": 1785900000000,
    }
    status = {
        "device_id": device,
        "last_event": {"vehicle_state": "non_operational"},
        "last_telemetry": telemetry,
    }
    return json.dumps(
        {
            "version": "2.0.0",
            "last_updated": "1785900000000",
            "vehicles_status": [status],
            "links": {"next": following},
        }
    )


def test_paged_mds_joins_its_halves_and_the_token_goes_only_to_its_origin(monkeypatch):
    monkeypatch.setenv("MDS_TOKEN", "s3cret")
    vehicles = [
        {"device_id": d, "vehicle_id": d.upper(), "vehicle_type": "scooter_standing"} for d in "abc"
    ]

    def answer(request):
        return {
            "/vehicles/status": (200, mds_page("a", "?page=2")),
            "/vehicles/status?page=2": (200, mds_page("b", "/moved")),
            "/moved": (302, "", {"Location": f"{other}/last"}),
            "/vehicles": (
                200,
                json.dumps({"vehicles": vehicles[:2], "links": {"next": f"{other}/more"}}),
            ),
        }[request.path]

    elsewhere = {"/last": mds_page("c", None), "/more": json.dumps({"vehicles": vehicles[2:]})}
    with (
        web_server(answer) as (url, own),
        web_server(lambda r: (200, elsewhere[r.path])) as (other, foreign),
    ):
        fleet = read(f"{url}/vehicles/status", token_env="MDS_TOKEN")
    assert fleet.vehicles[["code", "battery_pct", "kind"]].to_numpy().tolist() == [
        [c, 1, "scooter"] for c in "ABC"
    ]
    assert {request.headers["Authorization"] for request in own} == {"Bearer s3cret"}
    assert [request.headers["Authorization"] for request in foreign] == [None, None]


def test_an_older_mds_version_is_asked_for_after_a_406():
    with web_server(lambda r: (200, CSV) if "0.4" in r.headers["Accept"] else (406, "")) as (
        url,
        _,
    ):
        assert len(read(f"{url}/vehicles").vehicles) == 1


def test_a_429_is_retried_after_the_pause_that_it_asks_for(monkeypatch):
    replies, pauses = iter([(429, "", {"Retry-After": 7}), (503, ""), (200, CSV)]), []
    monkeypatch.setattr(web.time, "sleep", pauses.append)
    with web_server(lambda request: next(replies)) as (url, _):
        assert len(read(url).vehicles) == 1
    assert pauses == [7, 0.01]


@pytest.mark.parametrize(
    ("answer", "error", "message", "tries"),
    [
        (lambda r: (time.sleep(1), (200, CSV))[1], Unavailable, "did not answer", 3),
        (lambda r: (500, ""), Unavailable, "HTTP 500", 3),
        (lambda r: (429, "", {"Retry-After": 3600}), Unavailable, "HTTP 429", 1),
        (lambda r: (200, CSV, {"Content-Length": 999}), Unavailable, "cut off", 3),
        (lambda r: (404, ""), InputError, "HTTP 404", 1),
        (lambda r: (200, "[]"), InputError, "no vehicles", 1),
        (lambda r: (200, gbfs()[:-20]), InputError, "cut off", 1),
        (lambda r: (200, mds_page("a", r.path)), InputError, "loop", 1),
        (lambda r: (200, mds_page("a", r.path + "x")), InputError, "limit of 5", 5),
        (lambda r: (200, mds_page("a", "file:///etc/hostname")), InputError, "links to a file", 1),
    ],
)
def test_a_failing_feed_is_named_without_its_key(answer, error, message, tries, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PAGES", 5)
    with web_server(answer) as (url, requests), pytest.raises(error, match=message) as raised:
        read(f"{url}/feed?key=s3cret", timeout_seconds=0.4 if "answer" in message else 30)
    assert len(requests) == tries
    assert "s3cret" not in str(raised.value)

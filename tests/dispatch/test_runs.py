import os
from datetime import timedelta

import pandas as pd
import pytest

from esca import InputError
from esca.dispatch.config import load_config
from esca.dispatch.explain import explain
from esca.dispatch.monitoring.alerts import alert_text, send_alert
from esca.dispatch.schedule import last_due
from tests.support.cities import EVENING, City, owners, random_fleet, random_roster
from tests.support.programs import web_server


@pytest.fixture
def two_operators(tmp_path):
    town = City(tmp_path, operators=("zip", "hop"), roster=random_roster(12))
    town.write("hop", random_fleet(12, seed=5).assign(vehicle_id=[f"h{n}" for n in range(12)]))
    return town


def make_stale(path):
    os.utime(path, (0, 1.3e9))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "no such file"),
        (lambda path: path.write_text("id,lat,lon,battery\n"), "no vehicles"),
        (lambda path: path.write_text("id,lat,lon,battery\na,48,11,\n"), "no usable battery"),
        (make_stale, "max_age_minutes"),
    ],
)
def test_a_failed_feed_keeps_its_promises_and_marks_the_run_partial(
    two_operators, tmp_path, spoil, cause
):
    two_operators.configure(max_age_minutes=1e6)
    before = two_operators.run()
    spoil(tmp_path / "hop.csv")
    after = two_operators.run(1)
    assert (after.status, owners(after)) == ("partial", owners(before))
    assert cause in alert_text(after, load_config(str(two_operators.path)))
    (tmp_path / "zip.csv").unlink()
    with pytest.raises(InputError, match="No feed is usable"):
        two_operators.run(2)
    assert two_operators.history.latest() == after


def test_an_operator_lost_from_a_shared_export_is_a_feed_that_is_down(city):
    fleet = random_fleet(20, operator=["a", "b"] * 10)
    before, after = city.run(0, fleet), city.run(1, fleet[::2])
    assert (after.status, owners(after)) == ("partial", owners(before))


def test_the_operator_of_dated_files_stays_the_same(city, tmp_path):
    city.path.write_text(
        city.path.read_text().replace('"zip.csv"\noperator = "zip"', '"lime_*.csv"')
    )
    for hours, name in enumerate(["lime_20260805T2100Z", "lime_20260805T2200Z"]):
        city.write(name, random_fleet(20))
        manifest = city.run(hours)
    assert {(tour.status, tour.stops[0].operator) for tour in manifest.tours} == {
        ("unchanged", "lime")
    }


def test_a_sudden_change_of_the_fleet_is_flagged(city):
    healthy = random_fleet(40).assign(battery_pct=[10] * 4 + [80] * 36)
    assert not city.run(0, healthy).warnings
    with pytest.raises(InputError, match="shrunk from 40 vehicles to 15"):
        city.run(1, healthy[:15])
    newer = healthy[:15].assign(snapshot=(EVENING + timedelta(hours=1)).isoformat())
    assert "shrunk from 40 vehicles to 15" in city.run(1, newer).warnings[0]
    assert "suddenly gone low" in city.run(2, random_fleet(15)).warnings[-1]


def test_raw_bytes_snapshot_and_rejects_are_stored_and_a_dry_run_stores_nothing(city, tmp_path):
    fleet = random_fleet(20)
    fleet.loc[3, ["lat", "lon"]] = 0
    city.run(0, fleet, dry_run=True)
    assert not (tmp_path / "out").exists()
    [raw] = city.run().inputs[0].raw
    assert (tmp_path / "out" / raw.key).read_bytes() == (tmp_path / "zip.csv").read_bytes()
    snapshot = pd.read_parquet(tmp_path / "out/fleet")
    assert (len(snapshot), set(snapshot["city"])) == (19, {"town"})
    assert pd.read_parquet(tmp_path / "out/rejects")["reason"].tolist() == ["zero_position"]


def test_explain_tells_each_fate(city):
    fleet = random_fleet(9, reserved=[1, *[0] * 8], kind=["scooter", "bike", *["scooter"] * 7])
    fleet.loc[2, "battery_pct"], fleet.loc[3, "lat"], fleet.loc[4, "lat"] = 31, 95, 49
    fleet.loc[5, "battery_pct"] = -1
    city.run(0, fleet)
    manifest = city.run(1, fleet[:8])
    fates = [
        "reserved",
        "kind is bike",
        "31%, is above",
        "bad_position",
        "out_of_reach",
        "unknown",
        "promised",
        "stop",
        "counts as collected",
    ]
    for number, fate in enumerate(fates):
        assert fate in explain(city.history, manifest, f"s{number}")[0]
    with pytest.raises(InputError, match="lists 'nobody'"):
        explain(city.history, manifest, "nobody")


def test_too_many_left_out_is_posted_as_text_and_a_dead_webhook_fails_nothing(tmp_path, caplog):
    town = City(tmp_path, roster=random_roster(2))
    with web_server(lambda request: (404, "")) as (url, requests):
        manifest = town.run()
        town.configure(webhook_url=f"{url}/s3cret")
        config = load_config(str(town.path))
        send_alert(config, f"<!channel> {alert_text(manifest, config)}")
    assert (
        b"&lt;!channel&gt; Over 10% of the low scooters were left out: 8 no_free"
        in requests[0].body
    )
    assert "not delivered" in caplog.text
    assert "s3cret" not in caplog.text + manifest.to_json()


def test_the_schedule_is_read_in_the_citys_time_zone(city):
    city.configure(schedule="0 5,13,21 * * *", timezone="America/New_York")
    config, grace = load_config(str(city.path)), timedelta(minutes=30)
    due = [
        last_due(config.schedule, config.timezone, EVENING + timedelta(hours=hours) - grace)
        - EVENING
        for hours in (4.4, 4.6)
    ]
    assert due == [timedelta(hours=-4), timedelta(hours=4)]

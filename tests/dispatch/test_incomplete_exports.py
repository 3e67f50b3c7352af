"""An export that is cut off, or has lost many vehicles, counts as a feed that is down."""

import os
from datetime import timedelta

import pandas as pd
import pytest

from esca import InputError
from esca.store.outcomes import read_outcomes
from tests.support.cities import EVENING, City, owners, random_fleet
from tests.support.commands import call

FLEET = random_fleet(40).assign(battery_pct=[80] * 36 + [10] * 4)
CUT = "s40,48.1"


def export(city, hours, fleet=FLEET, ending="", name="zip"):
    path = city.folder / f"{name}.csv"
    stamped = fleet.assign(snapshot=(EVENING + timedelta(hours=hours)).isoformat())
    path.write_text(stamped.to_csv(index=False) + ending)


def run(city, hours, fleet=FLEET, ending="", **options):
    export(city, hours, fleet, ending)
    return city.run(hours, **options)


def refuse(city, hours, fleet=FLEET, ending="", cause="incomplete", **options):
    with pytest.raises(InputError, match=cause):
        run(city, hours, fleet, ending, **options)


def state_files(city):
    return list(city.folder.glob("out/manifests/town/private/feeds/*.json"))


@pytest.fixture
def city(tmp_path):
    town = City(tmp_path)
    run(town, 0)
    return town


@pytest.fixture
def two_feeds(tmp_path):
    town = City(tmp_path, operators=("zip", "hop"))
    town.write("hop", random_fleet(3, seed=5).assign(battery_pct=90))
    run(town, 0)
    return town


def test_a_cut_in_the_only_feed_fails_the_run_and_the_last_plan_stands(city):
    first = city.history.latest()
    refuse(city, 1, FLEET[:37], "s37,48.1", "zip.csv, line 39: the last row is cut off")
    assert city.history.latest() == first
    assert owners(run(city, 2)) == owners(first)
    assert read_outcomes(city.history).empty


def test_beside_another_feed_the_plan_is_partial_and_promises_stay(two_feeds):
    first = two_feeds.history.latest()
    for hours, rows in (1, 22), (2, 12):
        manifest = run(two_feeds, hours, FLEET[:rows])
        assert f"from 40 vehicles to {rows}" in manifest.partial_because[0]
        assert owners(manifest) == owners(first)
    assert read_outcomes(two_feeds.history).empty
    assert run(two_feeds, 3, FLEET[:13]).inputs[0].fleet_shrank


@pytest.mark.parametrize("whole_operator", [False, True])
def test_stops_that_vanish_with_part_of_the_fleet_are_withdrawn_unless_reported(
    tmp_path, whole_operator
):
    fleet = FLEET.assign(operator=["zip"] * 20 + ["hop" if whole_operator else "zip"] * 20)
    city = City(tmp_path)
    city.path.write_text(city.path.read_text().replace('operator = "zip"', ""))
    holder = owners(run(city, 0, fleet))["s39"]
    city.report((0.5, holder, "collected", "s39"))
    refuse(city, 1, fleet[:20])
    run(city, 2, fleet[:20])
    rows = read_outcomes(city.history)
    assert dict(zip(rows["vehicle_id"], rows["outcome"], strict=True)) == {
        "s36": "withdrawn",
        "s37": "withdrawn",
        "s38": "withdrawn",
        "s39": "collected",
    }


def test_a_smaller_fleet_needs_a_newer_whole_export_that_agrees(city):
    refuse(city, 1, FLEET[:20])
    with pytest.raises(InputError, match="incomplete"):
        city.run(2)
    refuse(city, 3, FLEET[:20], CUT)
    [record, _] = run(city, 4, FLEET[:21]).inputs
    assert (record.fleet_shrank, record.shrunken_operators) == (True, ["zip"])
    assert not run(city, 5, FLEET[:21]).inputs[0].fleet_shrank


def test_a_whole_export_in_between_clears_the_suspicion(city):
    refuse(city, 1, FLEET[:20])
    run(city, 2)
    refuse(city, 3, FLEET[:20])


def test_a_file_that_is_only_copied_again_is_not_newer_until_a_day_has_passed(city):
    city.write("zip", FLEET[:20])
    for hours in (1, 2):
        os.utime(city.folder / "zip.csv", (0, EVENING.timestamp() + 3600 * hours))
        with pytest.raises(InputError, match="incomplete"):
            city.run(hours)
    os.utime(city.folder / "zip.csv", (0, EVENING.timestamp() + 3600 * 26))
    assert city.run(26).inputs[0].fleet_shrank


def test_a_short_last_row_is_accepted_once_a_newer_export_ends_in_it(city):
    refuse(city, 1, ending="s41,48.1")
    refuse(city, 2, ending=CUT)
    for hours in (3, 4):
        assert run(city, hours, ending=CUT).status == "complete"
    assert "FAIL" not in call("check", city.path)


def test_two_cuts_at_the_same_byte_do_not_confirm_a_smaller_fleet(city):
    refuse(city, 1, FLEET[:20], CUT, "cut off")
    refuse(city, 2, FLEET[:20], CUT, "shrunk")
    assert run(city, 3, FLEET[:20], CUT).inputs[0].fleet_shrank


@pytest.mark.parametrize(("before", "now"), [(40, 27), (20, 11)])
def test_losing_under_a_third_or_under_ten_is_accepted(tmp_path, before, now):
    city, full = City(tmp_path), FLEET.assign(battery_pct=80)
    run(city, 0, full[:before])
    assert not run(city, 1, full[:now]).inputs[0].fleet_shrank


def test_promised_scooters_are_not_lost_and_excuse_no_others(tmp_path):
    city, fleet = City(tmp_path), FLEET.assign(battery_pct=[80] * 20 + [10] * 20)
    assert len(owners(run(city, 0, fleet))) == 20
    refuse(city, 1, fleet[15:])
    assert not run(city, 2, fleet[:20]).inputs[0].fleet_shrank
    refuse(city, 3, fleet[:5])


def test_one_operator_vanishing_from_a_shared_export_is_refused_once(tmp_path):
    city, fleet = City(tmp_path), FLEET.assign(operator=["hop"] * 10 + ["zip"] * 30)
    run(city, 0, fleet)
    refuse(city, 1, fleet[10:], cause="hop has shrunk from 10 vehicles to 0")
    manifest = run(city, 2, fleet[10:])
    assert (manifest.status, manifest.inputs[0].shrunken_operators) == ("complete", ["hop"])


def test_a_renamed_operator_has_lost_nothing(city):
    assert run(city, 1, FLEET.assign(operator="zap")).inputs[0].operators["zap"].vehicles == 40


def test_feeds_with_one_address_are_counted_apart(tmp_path):
    city = City(tmp_path)
    second = '\n[[fleets]]\nsource = "zip.csv"\noperator = "hop"\ncolumns.vehicle_id = "other"'
    city.path.write_text(city.path.read_text() + second)
    fleet = pd.concat([FLEET, pd.Series([f"h{n}" for n in range(40)], name="other")], axis=1)
    assert [run(city, hours, fleet).status for hours in (0, 1)] == ["complete"] * 2


def test_a_dry_run_and_a_check_leave_no_state(city):
    refuse(city, 1, FLEET[:20], dry_run=True)
    assert "shrunk from 40" in call("check", city.path, expect=2)
    assert state_files(city) == []
    refuse(city, 2, FLEET[:20])


def test_commands_without_a_history_say_that_the_last_row_is_cut_off(tmp_path):
    city = City(tmp_path)
    export(city, 0, ending=CUT)
    path, roster = tmp_path / "zip.csv", tmp_path / "chargers.csv"
    for output in (
        call("check", city.path, expect=2),
        call("inspect", path),
        call("plan", path, "--chargers", roster, "--effort", 0.02),
    ):
        assert "cut off" in " ".join(output.split())


@pytest.mark.parametrize("content", [None, b'{"after_run":"2026', b'{"incomplete":7}'])
def test_a_lost_state_file_is_named_and_rebuilt_from_the_manifests(two_feeds, content):
    run(two_feeds, 1, FLEET[:20])
    [file] = state_files(two_feeds)
    file.write_bytes(content) if content else file.unlink()
    manifest = run(two_feeds, 2, FLEET[:20])
    assert "from 40 vehicles to 20" in manifest.partial_because[0]
    assert any(file.name in warning for warning in manifest.warnings)
    manifest = run(two_feeds, 3, FLEET[:20])
    assert manifest.inputs[0].fleet_shrank
    assert not any(file.name in warning for warning in manifest.warnings)


def test_a_damaged_state_file_does_not_stop_the_only_feed(city, caplog):
    refuse(city, 1, FLEET[:20])
    [file] = state_files(city)
    file.write_bytes(b"\xff")
    refuse(city, 2, FLEET[:5])
    assert f"{file.name} is damaged" in caplog.text
    file.write_bytes(b"")
    assert f"{file.name} is damaged" in run(city, 3).warnings[0]
    assert not run(city, 3.5).warnings

"""Feeds and rosters from one run to the next, and slips on the command line."""

import json
from datetime import timedelta

import pytest

from esca import InputError
from esca.dispatch.orchestrator import on_threads
from esca.dispatch.replay import replay
from tests.support.cities import EVENING, City, random_fleet, random_roster
from tests.support.commands import call


def with_feeds(city, *names):
    text = city.path.read_text().partition("[[fleets]]")[0]
    city.path.write_text(text + "".join(f'[[fleets]]\nsource = "{name}"\n' for name in names))


def save(city, name, hours, rows=None, **data):
    if rows is not None:
        data["vehicles"] = rows.to_dict("records")
    time = (EVENING + timedelta(hours=hours)).isoformat()
    (city.folder / name).write_text(json.dumps({"last_updated": time, "ttl": 0, "data": data}))


def stops(manifest):
    return [stop for tour in manifest.tours for stop in tour.stops]


def test_an_emptied_feed_is_broken_until_it_has_been_empty_for_a_day(tmp_path):
    city = City(tmp_path)
    with_feeds(city, "hop.json")
    save(city, "hop.json", 0, random_fleet(20))
    city.run()
    save(city, "hop.json", 0, vehicles=[])
    for hours in (30, 53):
        with pytest.raises(InputError, match="suddenly gone empty"):
            city.run(hours)
    for hours in (54, 55):
        manifest = city.run(hours)
        assert (manifest.status, manifest.tours) == ("complete", [])
        assert "lists no vehicles" in manifest.warnings[0]


def test_an_operator_keeps_the_name_that_the_store_knows_even_through_an_outage(tmp_path):
    city = City(tmp_path)
    with_feeds(city, "hop.json", "zip.csv")
    save(city, "hop.json", 0, random_fleet(9, seed=4))
    city.run()
    (tmp_path / "hop.json").unlink()
    city.run(10), city.run(100)
    save(city, "hop.json", 200, random_fleet(9, seed=4))
    save(city, "system_information.json", 200, operator="Hop Mobility")
    assert list(city.run(200).inputs[0].operators) == ["hop"]


def test_a_vehicle_in_two_feeds_is_planned_once_and_stays_with_its_promise(tmp_path):
    city, fleet = City(tmp_path), random_fleet(12)
    with_feeds(city, "east.json", "west.json")
    save(city, "east.json", 0, fleet[:4])
    save(city, "west.json", 0, fleet[4:])
    first = city.run()
    save(city, "east.json", 1, fleet)
    second = city.run(1)
    assert [stop.stop_id for stop in stops(second)] == [stop.stop_id for stop in stops(first)]
    assert second.totals.low_charge == 12
    assert replay(city.history, second, on_threads()).tours == second.tours


def test_rows_that_are_all_days_old_fail_the_age_check(tmp_path):
    city = City(tmp_path, max_age_minutes=120)
    with_feeds(city, "hop.json")
    save(city, "hop.json", 72, random_fleet(9).assign(last_reported=EVENING.isoformat()))
    with pytest.raises(InputError, match="newest vehicle report"):
        city.run(72)


def test_a_roster_read_in_mid_save_is_told_and_alerted(tmp_path):
    city = City(tmp_path)
    city.run()
    city.write("chargers", random_roster(8)[:1])
    [fault] = city.run(1).partial_because
    assert "shrunk from 8 chargers to 1. That ends the promises" in fault


def test_slips_on_the_command_line(tmp_path):
    City(tmp_path)
    for day in (1, 2, 3):
        random_fleet(10 + day, seed=day).to_csv(tmp_path / f"hop_2026-03-0{day}.csv", index=False)
    given = [*sorted(tmp_path.glob("hop*")), "--chargers", tmp_path / "chargers.csv", "--json"]
    manifest = json.loads(call("plan", *given, "--effort", 0.02, "--threshold", "30%", stdout=True))
    assert manifest["totals"]["low_charge"] == 13
    assert ["newest of 3" in manifest["warnings"][0], "days old" in manifest["warnings"][1]] == [
        True
    ] * 2
    assert "For 30%, give 30" in call("inspect", given[0], "--threshold", 0.3)


def test_check_does_not_call_a_fleet_of_unknown_charge_ok(tmp_path):
    city = City(tmp_path, random_fleet(9).assign(battery_pct=[5, 6, 7, *[None] * 6]))
    line = call("check", city.path).splitlines()[0]
    assert line.startswith("WARN")
    assert "6 of 9 vehicles" in line

from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

import esca
from esca.cli.samples import publish_earlier_run, write_demo_city
from esca.planning.dropoffs.loads import due_for
from esca.settings import PlanSettings
from tests.ledger.street import StoredStreet, Street
from tests.support.cities import EVENING, fleet_at, hubs_at, roster_at
from tests.support.commands import call
from tests.support.mixed_night import play_night

LOW = fleet_at([(500 * n, 0) for n in range(1, 5)])
HUBS = [(0, 400), (0, 900), (0, 3000)]
MORNING = EVENING + timedelta(hours=10)


def parked(*metres):
    """Charged scooters, with one far off so that no export is empty."""
    fleet = fleet_at([(9000, 9000), *metres], 90)
    return fleet.assign(vehicle_id="p" + fleet["vehicle_id"])


def places(manifest):
    return {stop.hub_id: stop.count for tour in manifest.dropoffs for stop in tour.stops}


def after_first_run(town):
    """Its one charger has set out for four scooters."""
    town.write("hubs", hubs_at(HUBS))
    assert not town.run().dropoffs
    return town


@pytest.fixture
def town():
    return after_first_run(Street(pd.concat([LOW, parked()]), roster_at([(0, 0)]), charge_hours=5))


@pytest.fixture
def stored_town(tmp_path):
    fleet, roster = pd.concat([LOW, parked()]), roster_at([(0, 0)])
    return after_first_run(StoredStreet(tmp_path, fleet, roster, hubs="hubs.csv", charge_hours=5))


def test_held_scooters_get_the_nearest_places_that_nobody_stands_on(stored_town):
    manifest = stored_town.run(1, parked((10, 400), (0, 440)))
    [tour] = manifest.dropoffs
    assert sum(places(manifest).values()) == 4
    assert set(places(manifest)) == {"h0", "h1"}
    assert places(manifest)["h0"] <= 2
    assert (tour.distance_m, tour.due, tour.status) == (2000, MORNING, "new")
    sheet = stored_town.file(manifest, "private/chargers/c0.html")
    assert "Put out by Thu 6 Aug, 07:00" in sheet
    assert "1.8 km from home" in sheet
    assert "Hub h1" in stored_town.file(manifest, "private/map.html")
    assert "to c0 until" in call("explain", stored_town.path, "h1", stdout=True)
    assert stored_town.replays_alike(manifest)


def test_with_no_hub_in_reach_all_are_without_a_place(town):
    town.write("hubs", hubs_at([(0, 40_000)]))
    manifest = town.run(1, parked())
    assert (manifest.dropoffs, manifest.totals.without_place) == ([], 4)


def test_the_check_refuses_more_than_a_hubs_free_places_and_esca_check_counts_them(stored_town):
    manifest = stored_town.run(1, parked())
    [fault, *_] = stored_town.rules_broken_by(manifest, places_per_hub=1)
    assert "more than its free places" in fault
    assert "3 hubs, with 9 places" in call("check", stored_town.path)


def test_a_place_is_kept_although_a_nearer_one_comes_free(town):
    first = town.run(1, parked(*[HUBS[0]] * 3))
    assert set(places(first)) == {"h1", "h2"}
    again = town.run(2, parked())
    assert (places(again), again.dropoffs[0].status) == (places(first), "unchanged")
    assert "Put out by" in town.file(again, "private/chargers/c0.html")
    assert set(places(town.run(3, fresh=True))) == {"h0", "h1"}


def test_a_place_that_a_rider_has_filled_is_given_anew_and_the_rest_are_counted(town):
    town.run(1, parked())
    manifest = town.run(2, parked(*HUBS[:2] * 3))
    assert (places(manifest), manifest.totals.without_place) == ({"h2": 3}, 1)
    assert any("No hub has a place for 1 scooter" in text for text in manifest.warnings)


def test_a_release_or_a_sighting_ends_the_promise(town):
    town.run(1, parked())
    town.report((8, "c0", "released", "s0"))
    put_out = fleet_at([(0, 0), HUBS[0]], 100)[1:]
    assert sum(places(town.run(8.5, pd.concat([parked(), put_out]))).values()) == 2


def test_a_place_stays_taken_from_its_release_until_an_export_can_show_it():
    roster = roster_at([(0, 0), (3000, 0)], capacity=2)
    town = Street(pd.concat([LOW, parked()]), roster)
    town.write("hubs", hubs_at(HUBS[:1], places=2))
    town.run()
    [tour] = town.run(1, parked()).dropoffs
    town.report((1.5, tour.charger_id, "released", ""))
    manifest = town.run(2)
    assert (manifest.dropoffs, manifest.totals.without_place) == ([], 2)


def test_each_operators_scooters_go_to_a_hub_that_allows_them(tmp_path):
    town = StoredStreet(tmp_path, LOW[:2], roster_at([(0, 0)]), ("zip", "zap"), hubs="hubs.csv")
    town.write("zap", LOW[2:])
    town.write("hubs", hubs_at(HUBS, 4, operators=["Zip", "other", "zap; other"]))
    town.run()
    town.report((0.5, "c0", "collected", ""))
    [tour] = town.run(1).dropoffs
    assert {s.hub_id: s.operators for s in tour.stops} == {"h0": {"zip": 2}, "h2": {"zap": 2}}


@pytest.mark.parametrize(
    ("now", "ready", "due"),
    [
        ("08-05 21:00", "08-06 05:00", "08-06 05:00"),
        ("08-05 21:00", "08-06 05:01", "08-07 05:00"),
        ("08-06 05:00", "08-05 23:00", "08-07 05:00"),
        ("10-24 21:00", "10-24 23:00", "10-25 06:00"),
    ],
)
def test_due_is_the_next_end_on_the_citys_clock_by_which_it_is_charged(now, ready, due):
    now, ready, due = (
        datetime.fromisoformat(f"2026-{t}").replace(tzinfo=UTC) for t in (now, ready, due)
    )
    assert due_for(ready, now, PlanSettings(timezone="Europe/Berlin")) == due


def test_over_a_night_no_hub_overflows_and_no_crew_runs_out(tmp_path):
    night = play_night(tmp_path, scooters=150, seed=0, effort=0.01)
    assert night["hubs overfilled"] == night["swaps without a battery"] == 0
    assert night["reloads"] > 0
    assert night["put out"] > 0


def test_the_mixed_demo_has_swaps_pickups_and_dropoffs(tmp_path):
    config = write_demo_city(tmp_path, mixed=True)
    publish_earlier_run(tmp_path, config)
    manifest = esca.run(config, effort=0.02)
    assert {tour.job for tour in manifest.tours} == {"swap", "collect"}
    assert manifest.dropoffs
    assert any(depot.batteries for depot in manifest.depots)

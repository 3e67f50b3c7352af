from datetime import timedelta

import numpy as np
import pytest

from tests.ledger.street import (
    StoredStreet,
    Street,
    changed,
    everything_in,
    outcomes,
    paid,
    pay,
    rotated,
    without,
)
from tests.support.cities import EVENING, depots_at, fleet_at, moved, random_fleet, roster_at
from tests.support.commands import call

FLEET = fleet_at([(500 * n, 0) for n in range(1, 8)], [10, 12, 14, 16, 18, 20, 90])
CREW = roster_at([(0, 0)], job="swap", capacity=4, max_minutes=120)
DEPOTS, RATES = depots_at([(2200, 100)]), {"pay_per_swap": 1.5, "pay_per_scooter": 9}


@pytest.fixture
def town():
    town = Street(FLEET, CREW, **RATES)
    town.write("depots", DEPOTS)
    return town


@pytest.fixture
def stored_town(tmp_path):
    town = StoredStreet(tmp_path, FLEET, CREW, depots="depots.csv", **RATES)
    town.write("depots", DEPOTS)
    return town


@pytest.mark.parametrize(
    ("fleet", "outcome"),
    [
        (changed(FLEET, "s0", battery_pct=100), "swapped sighting paid"),
        (rotated(changed(FLEET, "s0", battery_pct=100), "x"), "swapped sighting paid"),
        (moved(changed(FLEET, "s0", battery_pct=85), "s0", 900), "swapped sighting paid"),
        (moved(changed(FLEET, "s0", battery_pct=4), "s0", 900), "ridden sighting none"),
        (without(FLEET, "s0"), "ridden sighting none"),
    ],
)
def test_what_an_export_says_of_a_swap(town, fleet, outcome):
    town.run()
    assert town.run(0.5, fleet).totals.held_by_chargers == 0
    assert outcomes(town, "s0") == [f"c0 {outcome}"]


def test_a_reported_swap_is_paid_holds_no_adapter_and_is_not_listed_from_an_old_export(stored_town):
    stored_town.run()
    stored_town.report((0.1, "c0", "swapped", "s0"), (0.2, "c0", "collected", "s1"))
    manifest = stored_town.run(0.3)
    assert not {"s0", "s1"} & everything_in(manifest)
    assert manifest.totals.held_by_chargers == 0
    assert paid(stored_town) == [("c0", "s0", 1.5), ("c0", "s1", 1.5)]
    assert [(row["swapped"], row["collected"]) for row in pay(stored_town)] == [(2, 0)]


def test_a_swap_that_a_later_export_belies_is_disputed_until_it_is_settled(stored_town):
    stored_town.run()
    stored_town.report((0.1, "c0", "swapped", "s0"))
    later = FLEET.assign(snapshot_time=(EVENING + timedelta(hours=1.5)).isoformat())
    assert "s0" in everything_in(stored_town.run(1.5, later))
    assert outcomes(stored_town, "s0") == ["c0 swapped report disputed"]
    call("settle", stored_town.path, "s0", "c0", "swapped", "--why", "A photo")
    assert paid(stored_town) == [("c0", "s0", 1.5)]


def test_a_crew_in_mid_shift_goes_on_with_the_batteries_and_time_it_has_left(stored_town):
    [tour] = stored_town.run().tours
    assert len(tour.reloads) == 1
    done = tour.stops[: tour.reloads[0].after_stop - 1]
    stored_town.report(
        *((0.5 + n / 60, "c0", "swapped", stop.vehicle_id) for n, stop in enumerate(done))
    )
    manifest = stored_town.run(1, random_fleet(60).iloc[7:].merge(FLEET, how="outer"))
    [rest] = manifest.tours
    assert (rest.start.lat, rest.start.lon) == (done[-1].lat, done[-1].lon)
    assert rest.batteries == 4 - len(done) >= rest.reloads[0].after_stop
    assert [s.stop_id for s in rest.stops if s.carried] == [
        s.stop_id for s in tour.stops[len(done) :]
    ]
    assert 70 < rest.duration_min <= 90
    assert stored_town.replays_alike(manifest)
    assert "load" in call("explain", stored_town.path, "c0", stdout=True)


def test_a_swap_reported_after_its_stop_had_ended_uses_a_battery(town):
    first, second = (stop.vehicle_id for stop in town.run().tours[0].stops[:2])
    town.report((0.2, "c0", "swapped", second))
    assert town.run(0.3, without(FLEET, first)).tours[0].batteries == 3
    town.report((0.1, "c0", "swapped", first))
    assert town.run(0.4, without(FLEET, first)).tours[0].batteries == 2
    assert town.run(0.5, without(FLEET, first)).tours[0].batteries == 2


def test_a_swap_outside_the_tour_uses_a_battery_and_moves_the_crew(town):
    town.run()
    town.report((0.1, "c0", "swapped", "s6"))
    [tour] = town.run(0.2).tours
    assert (tour.batteries, tour.start.lon) == (3, pytest.approx(FLEET["lon"][6]))
    assert town.run(0.3).tours[0].batteries == 3


def test_a_crew_that_has_used_its_shift_rests_and_then_has_a_whole_one(town):
    [tour] = town.run().tours
    town.report(*((0.5, "c0", "swapped", stop.vehicle_id) for stop in tour.stops))
    low = random_fleet(20).assign(vehicle_id=np.arange(20))
    assert not town.run(3, low).tours
    [again] = town.run(9).tours
    assert (again.start, again.batteries, again.duration_min > 90) == (None, 4, True)


def test_a_crews_promise_outlasts_the_drive_to_it(town):
    town.configure(promise_hours=0.25)
    [tour] = town.run().tours
    assert tour.stops[-1].reserved_until >= EVENING + timedelta(minutes=15 + 12 + 15)


def test_the_sheet_the_gpx_and_the_map_show_the_reload(town):
    manifest = town.run()
    load = manifest.tours[0].reloads[0].batteries
    sheet = town.file(manifest, "private/chargers/c0.html")
    assert f"Load {load} charged batteries" in sheet
    assert "Reload at <bdi>d0</bdi>" in sheet
    assert f"Reload: {load} at d0" in town.file(manifest, "private/chargers/c0.gpx")
    assert f"Needs {load} charged batteries" in town.file(manifest, "private/map.html")


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"reloads": []}, "runs out of batteries"),
        ({"batteries": 5}, "more batteries than it has"),
        ({"job": "collect"}, "another job"),
    ],
)
def test_the_check_refuses_a_crews_tour_that_breaks_a_rule(town, change, fault):
    manifest = town.run()
    wrong = manifest.model_copy(update={"tours": [manifest.tours[0].model_copy(update=change)]})
    assert fault in " ".join(town.rules_broken_by(wrong))

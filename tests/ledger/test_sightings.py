"""What the exports alone say of a stop."""

import pandas as pd
import pytest

from tests.ledger.street import (
    FIRST,
    StoredStreet,
    Street,
    changed,
    everything_in,
    of,
    outcomes,
    paid,
    rotated,
    without,
)
from tests.support.cities import fleet_at, moved, roster_at
from tests.support.commands import call

AT_HOME, AWAY = moved(FIRST, "s0", -490), moved(FIRST, "s0", 250)


def charged(fleet, pct=95):
    return changed(fleet, "s0", battery_pct=pct)


@pytest.mark.parametrize(
    ("export", "outcome", "listed"),
    [
        (charged(AWAY, -1), None, True),
        (changed(AT_HOME, "s0", reserved=True), "ridden", False),
        (without(FIRST, "s0"), "collected", False),
        (charged(AT_HOME, 2), "collected", False),
        (charged(moved(FIRST, "s0", 95), 4), None, True),
        (charged(moved(FIRST, "s0", 95)), "withdrawn", False),
        (charged(AWAY, 8), "collected", False),
        (charged(AWAY), "collected", False),
        (charged(AWAY, 7), "ridden", True),
    ],
)
@pytest.mark.parametrize("hours", [1, 20])
def test_each_row_of_the_table_however_late_the_export(town, export, outcome, listed, hours):
    manifest = town.run(hours, export)
    pay = "paid" if outcome == "collected" else "none"
    still_open = [] if hours == 1 else ["c0 expired timer none"]
    assert outcomes(town, "s0") == ([f"c0 {outcome} sighting {pay}"] if outcome else still_open)
    blind_and_expired = hours == 20 and (export["battery_pct"] < 0).any()
    assert ("s0" in everything_in(manifest)) == (listed and not blind_and_expired)


def test_put_out_again_after_over_a_day_without_an_export_is_unconfirmed(town):
    town.run(25, charged(AWAY))
    assert outcomes(town, "s0") == ["c0 collected sighting unconfirmed"]


def test_a_stop_that_ran_out_while_its_feed_was_down_is_judged_when_the_feed_is_back(tmp_path):
    town = StoredStreet(tmp_path, FIRST, roster_at([(0, 0)]), operators=("zip", "hop"))
    town.write("hop", fleet_at([(9, 9)], 90))
    town.run()
    (tmp_path / "zip.csv").unlink()
    assert "expired uncollected" not in str(town.run(5).warnings)
    assert outcomes(town, "s0") == ["c0 expired timer none"]
    assert "s0" not in everything_in(town.run(8, AT_HOME))
    assert outcomes(town, "s0") == ["c0 collected sighting paid"]


@pytest.mark.parametrize(
    ("back", "outcome"),
    [
        (charged(AWAY, 5), "ridden"),
        (charged(FIRST), "withdrawn"),
        (changed(charged(AWAY), "s0", reserved=True), "collected"),
    ],
)
def test_one_that_left_and_comes_back_is_judged_against_its_listing(town, back, outcome):
    town.run(1, without(FIRST, "s0"))
    assert town.run(2, back).totals.held_by_chargers == 0
    assert outcomes(town, "s0")[0].split()[1] == outcome


def test_one_in_a_home_is_never_listed_and_becomes_overdue_for_the_dispatcher_alone(stored_town):
    for hours, overdue in [(1, 0), (10, 1), (200, 1)]:
        manifest = stored_town.run(hours, AT_HOME if hours < 200 else moved(AT_HOME, "s0", 60))
        assert "s0" not in manifest.to_json()
        assert (manifest.totals.held_by_chargers, manifest.totals.overdue) == (1, overdue)
    assert "zip,s0,,c0," in stored_town.file(manifest, "private/overdue.csv")
    assert "It is overdue" in call("explain", stored_town.path, "s0")


def test_another_scooter_by_the_home_was_parked_by_a_rider(town):
    fleet = changed(moved(without(FIRST, "s0"), "s4", -2490), "s4", battery_pct=10)
    assert "s4" in everything_in(town.run(1, fleet))


@pytest.mark.parametrize(("north_m", "in_home"), [(-10, False), (-30, True)])
def test_one_listed_by_the_home_is_in_it_once_it_is_nearer_to_it(north_m, in_home):
    fleet = fleet_at([(45, 0), (900, 0)])
    town = Street(fleet, roster_at([(0, 0)]))
    town.run()
    assert ("s0" not in everything_in(town.run(1, moved(fleet, "s0", north_m)))) == in_home


def test_one_fetched_after_its_promise_ran_out_is_in_that_chargers_home(town):
    assert "s0" in of(town.run(5), "c1")
    assert "s0" not in everything_in(town.run(6, AT_HOME))
    assert outcomes(town, "s0") == ["c0 collected sighting paid", "c1 withdrawn sighting none"]


def test_the_home_of_one_who_left_the_roster_stays_hidden(town):
    town.run(1, without(FIRST, "s0"))
    town.write("chargers", roster_at([(0, 9000)]).assign(charger_id="c1"))
    assert "s0" not in everything_in(town.run(60, AT_HOME))


def test_where_ids_change_a_home_hides_as_many_as_the_charger_holds(town):
    town.run(1, rotated(without(FIRST, "s0"), "a"))
    two_there = changed(moved(charged(AT_HOME, 22), "s4", -2480), "s4", battery_pct=28)
    assert everything_in(town.run(2, rotated(two_there, "b"))) == {"bs1", "bs2", "bs3", "bs4"}


def test_lookalikes_are_matched_only_for_the_operator_whose_ids_change(tmp_path):
    fleet = pd.concat([FIRST.assign(operator=name) for name in ("turning", "steady")])
    town = StoredStreet(tmp_path, fleet, roster_at([(0, 0)], capacity=8))
    town.run()
    renamed = (fleet["operator"] == "turning") | (fleet["vehicle_id"] == "s0")
    manifest = town.run(
        1, fleet.assign(vehicle_id=fleet["vehicle_id"].mask(renamed, "r" + fleet["vehicle_id"]))
    )
    carried = {(stop.operator, stop.vehicle_id) for stop in manifest.tours[0].stops if stop.carried}
    assert (("turning", "rs0") in carried, ("steady", "rs0") in carried) == (True, False)


def test_a_heap_of_equal_scooters_under_new_ids_keeps_every_promise():
    heap = fleet_at([(500, 0)] * 30)
    town = Street(heap, roster_at([(0, n) for n in range(5)]))
    town.run()
    manifest = town.run(1, rotated(heap.assign(battery_pct=9), "r"))
    assert {tour.status for tour in manifest.tours} == {"unchanged"}


def test_where_ids_change_one_that_is_not_at_the_home_with_the_rest_was_ridden(town):
    places = [(3, 0), (6, 0), (9, 0), (2500, 0), (3000, 0), (3500, 0)]
    town.run(1, rotated(without(FIRST, "s0"), "a"))
    manifest = town.run(3, rotated(fleet_at(places, [40, 42, 44, 90, 90, 90]), "b"))
    assert ([row[1] for row in paid(town)], manifest.totals.held_by_chargers) == (
        ["s1", "s2", "s3"],
        3,
    )


def test_once_a_feed_has_shown_a_return_an_adapter_waits_for_it_up_to_48_hours(town):
    town.run(1, without(FIRST, "s0", "s1"))
    export = charged(without(AWAY, "s1"))
    held = [town.run(hours, export).totals.held_by_chargers for hours in (3, 47, 48)]
    assert held == [1, 1, 0]


def test_one_moved_and_never_charged_is_listed_again_with_its_pay_held(town):
    town.run(1, AWAY)
    assert "s0" in everything_in(town.run(10))
    assert outcomes(town, "s0") == ["c0 collected sighting disputed"]

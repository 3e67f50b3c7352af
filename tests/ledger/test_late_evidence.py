"""Evidence that comes late, is taken back, or comes from someone who has gone."""

import random

import pytest

from esca.ledger.pay.outcomes import latest_revisions
from tests.ledger.street import (
    FIRST,
    Street,
    changed,
    everything_in,
    of,
    outcomes,
    paid,
    rotated,
    statuses,
    without,
)
from tests.support.cities import fleet_at, moved, owners, roster_at
from tests.support.commands import call

GONE, CHARGED = without(FIRST, "s0"), changed(moved(FIRST, "s0", 300), "s0", battery_pct=100)
ONLY_C1 = roster_at([(0, 9000)]).assign(charger_id="c1")


def drained(north_m):
    return changed(moved(FIRST, "s0", north_m), "s0", battery_pct=7)


def test_a_late_report_of_one_who_has_left_is_paid_and_stops_no_run(town):
    town.write("chargers", ONLY_C1)
    for hours in (1, 30, 60):
        town.run(hours, drained(300))
    town.report((0.5, "c0", "collected", "s0"))
    town.run(61), town.run(62, fresh=True), town.run(200)
    assert paid(town) == [("c0", "s0", 4.1)]


def test_a_pickup_is_paid_once_though_its_first_stop_had_left_the_ledger(town):
    assert "s0" in of(town.run(3, chargers_off=["c0"]), "c1")
    town.report(first := (3.2, "c0", "collected", "s0"))
    town.run(6, GONE), town.run(20, CHARGED), town.run(52)
    assert paid(town) == [("c0", "s0", 4.1)]
    town.report(first, (3.5, "c1", "collected", "s0"))
    town.run(53)
    assert paid(town) == [("c1", "s0", 4.1)]


def test_a_late_retraction_gives_the_pickup_back_to_a_rival_of_weeks_ago(town):
    town.run(3, chargers_off=["c0"])
    both = (3.2, "c0", "collected", "s0"), (3.5, "c1", "collected", "s0")
    town.report(*both)
    assert "counts for another" in town.run(6, GONE).warnings[0]
    town.run(20, CHARGED), town.run(100), town.run(400)
    town.report(*both, (3.6, "c1", "missing", "s0"))
    town.run(401)
    assert paid(town) == [("c0", "s0", 4.1)]


def test_a_late_report_is_disputed_by_what_exports_showed_meanwhile(town):
    town.report()
    for hours in (5, 12, 100):
        town.run(hours, FIRST if hours < 100 else CHARGED)
    town.report((0.5, "c0", "collected", "s0"))
    town.run(200)
    assert "c0 collected report disputed" in outcomes(town, "s0")


def test_no_loss_of_charge_ends_a_reported_pickup(town):
    town.report((0.5, "c0", "collected", "s0"))
    for hours, export in (0.6, drained(400)), (1, drained(-490)), (30, drained(-490)):
        assert "s0" not in everything_in(town.run(hours, export))
    assert paid(town) == [("c0", "s0", 4.1)]


@pytest.mark.parametrize("ids_change", [False, True])
@pytest.mark.parametrize("runs", [[5], [5, 30, 60, 90]])
def test_the_home_of_anyone_who_held_its_promise_is_not_listed(town, runs, ids_change):
    town.write("chargers", ONLY_C1)
    for hours in [*runs, runs[-1] + 1, runs[-1] + 2]:
        export = FIRST if hours in runs else drained(-490)
        manifest = town.run(hours, rotated(export, f"{hours}") if ids_change else export)
        assert any("s0" in name for name in everything_in(manifest)) == (hours in runs)


@pytest.mark.parametrize("event", ["declined", "missing", "not_taken", "released"])
def test_whatever_a_charger_says_a_scooter_in_their_home_is_not_listed(town, event):
    town.report((0.5, "c0", event, "s0"))
    for hours, export in (1, FIRST), (2, drained(-490)), (40, drained(-490)):
        manifest = town.run(hours, export)
    assert "s0" not in everything_in(manifest)


def test_one_that_is_charged_released_and_left_to_drain_in_the_home_is_not_listed(town):
    town.report((0.5, "c0", "collected", "s0"), (9, "c0", "released", "s0"))
    for hours, pct in (8, 100), (10, 100), (20, 100), (300, 20):
        manifest = town.run(hours, changed(drained(-490), "s0", battery_pct=pct))
    assert ("s0" in everything_in(manifest), manifest.totals.held_by_chargers) == (False, 0)


def test_one_in_a_crews_base_is_not_listed_and_no_tour_starts_there():
    crew = roster_at([(0, 0)], job="swap", capacity=9)
    town = Street(fleet := fleet_at([(500, 0), (900, 0), (1300, 0), (5, 0)], [9, 9, 9, 90]), crew)
    town.run()
    town.report((0.1, "c0", "swapped", "s3"))
    manifest = town.run(0.2, moved(fleet, "s0", -490))
    assert (everything_in(manifest), manifest.tours[0].start) == ({"s1", "s2"}, None)
    assert outcomes(town, "s0") == ["c0 withdrawn sighting none"]


def test_not_taken_withdraws_a_sighting_and_frees_the_adapter(town):
    assert town.run(1, GONE).totals.held_by_chargers == 1
    town.report((2, "c0", "not_taken", "s0"))
    assert town.run(3).totals.held_by_chargers == 0
    assert outcomes(town, "s0") == ["c0 withdrawn report none"]


def test_off_duty_gives_up_the_tour_without_a_no_show_for_twelve_hours(town):
    town.configure(promise_hours=1)
    town.report(off := (0.5, "c0", "off_duty", ""))
    assert statuses(town.run(5)) == {"c0": "cancelled", "c1": "new"}
    assert not of(town.copy().run(12, fresh=True), "c0")
    assert of(town.copy().run(12.5), "c0")
    town.report(off, (6, "c0", "on_duty", ""))
    assert of(town.copy().run(7), "c0")
    assert not of(town.run(7, chargers_off=["c0"]), "c0")


def test_a_late_visit_ends_a_no_shows_rest(town):
    town.configure(rest_no_shows=True)
    town.run(5, threshold_pct=1)
    assert not of(town.copy().run(6), "c0")
    town.report((1, "c0", "missing", "s3"))
    assert of(town.run(6), "c0")


def test_a_crew_that_reports_a_reload_is_full_again():
    town = Street(FIRST, roster_at([(0, 0)], job="swap", capacity=9))
    town.run()
    swaps = [
        (0.1, "c0", "swapped", "s0"),
        (0.2, "c0", "swapped", "s1"),
        (0.4, "c0", "swapped", "s2"),
    ]
    town.report(*swaps)
    assert town.run(0.5).tours[0].batteries == 6
    town.report(*swaps, (0.3, "c0", "reloaded", ""))
    assert town.run(0.6).tours[0].batteries == 8


def test_the_events_file_may_name_the_stop_and_say_why_it_is_missing(town):
    old = town.latest.tours[0].stops[0]
    town.run(1, without(FIRST, old.vehicle_id)), town.run(20, CHARGED), town.run(90, FIRST)
    town.write(
        "events",
        "time,charger_id,event,vehicle_id,stop_id,reason\n"
        f"2026-08-09 16:00,c0,collected,,{old.stop_id}\n"
        f"2026-08-09 16:00,{owners(town.latest)['s1']},missing,s1,7,Damaged\n",
    )
    town.run(92)
    assert [row["stop_id"] for row in town.paid_items() if row["evidence"] == "report"] == [
        old.stop_id
    ]
    assert [miss.reason for one in town.ledger.scooters for miss in one.misses] == ["damaged"]


def test_a_ruling_ends_a_no_shows_rest(stored_town):
    stored_town.run(5, threshold_pct=1)
    assert not of(stored_town.run(6, dry_run=True), "c0")
    call("settle", stored_town.path, "s0", "c0", "collected", "--why", "A photo")
    assert of(stored_town.run(6), "c0")


def test_each_of_several_rulings_for_one_who_never_had_the_stop_takes_effect(stored_town):
    stop = next(s for s in stored_town.history.latest().tours[0].stops if s.vehicle_id == "s0")
    stored_town.report((0.5, "c0", "collected", "s0"))
    stored_town.run(1)
    for hours, (outcome, payee) in enumerate(
        [("collected", "c1"), ("withdrawn", "c0"), ("collected", "c1"), ("missing", "c0")], 2
    ):
        call("settle", stored_town.path, "s0", "c1", outcome, "--stop", stop.stop_id, "--why", "x")
        assert paid(stored_town) == [(payee, "s0", 4.1)]
        if hours > 3:
            stored_town.run(100 * hours, GONE)
            assert paid(stored_town) == [(payee, "s0", 4.1)]


EVENTS = ["collected"] * 3 + ["missing", "declined", "released", "not_taken"]


def pay_after(first_run, exports, reports, arrivals):
    """Promise s0 to c0 and then to c1, and play exports without planning any further stop."""
    town = first_run.copy()
    town.report()
    town.run(3, chargers_off=["c0"])
    town.configure(threshold_pct=0)
    for hours, export in exports:
        order = sorted(range(len(reports)), key=arrivals.__getitem__)
        town.report(*(reports[n] for n in order if arrivals[n] <= hours))
        town.run(hours, export)
    rows = latest_revisions(town.outcome_rows())
    rows = rows[rows["pay"] == "paid"]
    return sorted(zip(rows["charger_id"], rows["vehicle_id"], rows["promised_at"], strict=True))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (4, 11, 18, 25))]
)
def test_the_same_reports_give_the_same_pay_in_any_order_and_with_any_delay(first_run, seed):
    rng, hours = random.Random(seed), [4, 6, 9, 16, 70, 300, 700]
    exports = []
    for hour in hours:  # each of the four scooters has a course of its own
        fleet = exports[-1][1] if exports and rng.random() < 0.3 else scattered(rng)
        exports.append((hour, fleet))
    reports = [
        (round(rng.uniform(0, 9), 2), rng.choice(["c0", "c1"]), rng.choice(EVENTS), name)
        for name in rng.choices(["s0", "s1", "s2", "s3", ""], [3, 3, 3, 3, 1], k=12)
    ]
    at_once = pay_after(first_run, exports, reports, [time for time, *_ in reports])
    delays = [time + rng.choice([0, 5, 60, 280, 650]) for time, *_ in reports]
    assert pay_after(first_run, exports, reports, delays) == at_once


def scattered(rng):
    fleet = FIRST
    for number, name in enumerate(["s0", "s1", "s2", "s3"]):
        fate = rng.choice(["stays", "stays", "gone", "drained", "home", "charged", "reserved"])
        north_m = {"drained": 300, "home": -500 * (number + 1) + 10, "charged": 250}.get(fate, 0)
        fleet = changed(moved(fleet, name, north_m), name, reserved=fate == "reserved")
        if fate in ("drained", "charged"):
            fleet = changed(fleet, name, battery_pct=5 if fate == "drained" else 95)
        fleet = without(fleet, name) if fate == "gone" else fleet
    return fleet

"""Runs with working hours. EVENING is a Wednesday, at 21:00 UTC."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

import esca
from esca.dispatch.orchestrator import on_threads
from esca.dispatch.replay import replay, same_tours
from esca.manifest.rules import broken_rules
from esca.store.inputs import stored_inputs, stored_ledger
from esca.store.outcomes import read_outcomes
from esca.working_hours import as_hours, shifts_from
from tests.support.cities import EVENING, City, fleet_at, hubs_at, owners, roster_at
from tests.support.commands import call

FLEET = fleet_at([(500 * n, 300) for n in range(1, 5)])


def at(hours):
    return EVENING + timedelta(hours=hours)


def town(folder, hours, days="", fleet=FLEET, settings=None, **columns):
    return City(
        folder, fleet, roster_at([(0, 0)], days=days, hours=hours, **columns), **settings or {}
    )


def no_shows(manifest):
    return any("expired uncollected" in warning for warning in manifest.warnings)


def test_nobody_at_work_is_the_reason_and_says_when_someone_is(tmp_path):
    city = town(tmp_path, "03:00-07:00", "Fri", settings={"timezone": "Europe/Berlin"})
    manifest = city.run()
    assert (manifest.tours, {one.reason for one in manifest.unassigned}) == (
        [],
        {"no_eligible_charger"},
    )
    assert manifest.unassigned[0].next_shift == at(28)
    [warning] = manifest.warnings
    assert "is at work. The next starts on Fri 2026-08-07 at 03:00" in warning
    assert "is at work. The next starts" in call("explain", city.path, "s0")
    assert "outside their working hours, and next start" in call("explain", city.path, "c0")


def test_a_tour_that_starts_later_says_when_and_its_times_count_from_then(tmp_path):
    city = town(tmp_path, "22:30-05:00", "Wed", settings={"accept_minutes": 20})
    first = city.run()
    [tour] = first.tours
    assert (tour.start_after, tour.finish_by) == (at(1.5), at(8))
    assert {stop.reserved_until for stop in tour.stops} == {at(5.5)}
    assert "Starts with your shift, at <b>Wed 5 Aug, 22:30" in city.file(
        first, "private/chargers/c0.html"
    )
    assert same_tours(replay(city.history, first, on_threads()), first)
    assert [tour.status for tour in city.run(1.7).tours] == ["unchanged"]
    assert no_shows(city.run(1.9))


def test_a_tour_must_fit_its_shift_and_too_short_a_time_makes_no_no_show(tmp_path):
    city = town(tmp_path, "17:00-21:15")
    [tour] = city.run().tours
    assert (len(tour.stops), tour.duration_min <= 15) == (2, True)
    assert {stop.reserved_until for stop in tour.stops} == {at(0.25)}
    after = city.run(1)
    assert (after.ended_tours[0].status, no_shows(after)) == ("expired", False)


def test_near_the_end_of_a_shift_promises_hold_and_nothing_is_added(tmp_path):
    city = town(tmp_path, "20:00-23:00")
    before = owners(city.run())
    late = city.run(1.9, fleet_at([(500 * n, 300) for n in (1, 2, 3, 4, 1)]))
    assert (owners(late), late.broken_promises) == (before, [])
    assert no_shows(city.run(2.1))


def test_the_second_part_of_a_split_shift_gets_the_tour_when_the_first_is_nearly_over(tmp_path):
    city = town(tmp_path, "18:00-21:05, 22:00-01:00")
    assert [(tour.start_after, len(tour.stops)) for tour in city.run().tours] == [(at(1), 4)]
    assert [tour.status for tour in city.run(0.05).tours] == ["unchanged"]


@pytest.mark.parametrize("hours", ["22:45-04:00", "05:00-09:00"])
@pytest.mark.parametrize("timer", [{"accept_minutes": 20}, {"promise_hours": 1.5}])
def test_a_shift_that_is_moved_after_the_promise_makes_no_no_show(tmp_path, hours, timer):
    city = town(tmp_path, "21:00-04:00", settings=timer)
    city.run()
    town(tmp_path, hours, settings=timer)
    assert [no_shows(city.run(later)) for later in (0.5, 1.6)] == [False, False]


def test_on_duty_overrides_the_hours_but_not_the_dispatcher(tmp_path):
    city = town(tmp_path, "05:00-09:00")
    city.report((-1, "c0", "on_duty", ""))
    assert city.run(dry_run=True, chargers_off=["c0"]).tours == []
    assert [tour.finish_by for tour in city.run().tours] == [at(3)]
    assert city.run(3.1).tours == []


def test_off_duty_overrides_the_hours_and_is_no_no_show(tmp_path):
    city = town(tmp_path, "20:00-04:00")
    city.run()
    city.report((0.5, "c0", "off_duty", ""))
    after = city.run(1)
    assert (after.tours, no_shows(after)) == ([], False)
    assert set(read_outcomes(city.history)["outcome"]) == {"withdrawn"}


def test_a_crews_shift_follows_the_same_columns(tmp_path):
    city = town(tmp_path, "22:00-22:13", job="swap", capacity=10)
    [tour] = city.run().tours
    assert (tour.job, len(tour.stops), tour.start_after) == ("swap", 2, at(1))
    assert max(stop.reserved_until for stop in tour.stops) == tour.finish_by


def test_drop_offs_do_not_depend_on_hours(tmp_path):
    city = town(tmp_path, "20:00-23:00", settings={"hubs": "hubs.csv"})
    city.write("hubs", hubs_at([(0, 900)]))
    city.run()
    city.report((0.5, "c0", "collected", "s0"))
    assert [tour.charger_id for tour in city.run(5, FLEET[1:]).dropoffs] == ["c0"]


@pytest.mark.parametrize(("saturday", "hours"), [((2026, 3, 28), 7), ((2026, 10, 24), 9)])
def test_a_night_on_which_the_clocks_change(tmp_path, saturday, hours):
    evening = datetime(*saturday, 21, 30, tzinfo=UTC)
    shift = next(shifts_from(as_hours([(8520, 9000)]), evening, "Europe/Berlin"))
    assert shift.end - shift.start == timedelta(hours=hours)
    city = town(tmp_path, "22:00-06:00", "Sat", settings={"timezone": "Europe/Berlin"})
    assert esca.run(city.path, as_of=evening).tours[0].finish_by == shift.end


def test_the_independent_check_knows_the_hours(tmp_path):
    city = town(tmp_path, "20:00-23:00")
    manifest = city.run()
    inputs, ledger = stored_inputs(city.history, manifest), stored_ledger(city.history, manifest)
    other_day = inputs.evidence.roster.assign(hours=as_hours([(1200, 1380)]))
    moved = replace(inputs, evidence=replace(inputs.evidence, roster=other_day))
    assert broken_rules(manifest, moved, ledger) == ["c0 has a tour outside their working hours"]
    hurried = manifest.tours[0].model_copy(update={"finish_by": at(0.1)})
    faults = broken_rules(manifest.model_copy(update={"tours": [hurried]}), inputs, ledger)
    assert "c0 cannot finish within their working hours" in faults


def test_a_plan_without_a_clock_uses_only_the_length_of_a_shift():
    roster = roster_at([(0, 0), (0, -900)], start="03:00", end=["03:10", "07:00"], days="Mon")
    [tour] = esca.plan(FLEET, roster, effort=0.02, bound=False).tours
    assert (tour.charger_id, len(tour.stops), tour.start_after) == ("c1", 4, None)


def test_check_names_unreached_hours_and_a_night_too_short_for_charging(tmp_path):
    roster = roster_at([(0, 0)] * 2, hours=["22:30-02:00", "10:00-12:00"])
    city = City(tmp_path, FLEET, roster, schedule="0 5,13,21 * * *", hubs="hubs.csv")
    city.write("hubs", hubs_at([(0, 900)]))
    printed = call("check", city.path)
    assert "shortly before the working hours of c1." in printed
    assert "the run at 21:00 are not charged by" in printed

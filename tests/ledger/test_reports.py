"""What chargers say, and how it weighs against the exports."""

import pytest

from tests.ledger.street import FIRST, changed, everything_in, of, outcomes, paid, without
from tests.support.cities import fleet_at, moved, owners, roster_at

GONE = without(FIRST, "s0")
HEADER = "time,charger_id,event,operator,vehicle_id\n"


def typed(town, text):
    town.write("events", HEADER + text)


def test_where_reports_are_taken_a_sighting_holds_an_adapter_and_is_not_paid(town):
    town.report((0.5, "c0", "collected", "s0"))
    assert town.run(1, without(GONE, "s1")).totals.held_by_chargers == 2
    assert (paid(town), outcomes(town, "s1")) == (
        [("c0", "s0", 4.1)],
        ["c0 collected sighting unconfirmed"],
    )


@pytest.mark.parametrize(("days", "amounts"), [(1, [4.1]), (29, [4.1]), (31, [])])
def test_a_late_report_corrects_pay_for_30_days_at_the_rate_then_offered(town, days, amounts):
    town.report()
    town.run(1, without(FIRST, "s0", "s1", "s2", "s3"))
    town.configure(pay_per_scooter=9)
    town.run(24 * days - 2)
    town.run(24 * days - 1)
    town.report((0.5, "c0", "collected", "s0"))
    town.run(24 * days)
    assert [row[2] for row in paid(town)] == amounts


def test_a_sighting_never_overrules_a_report(town):
    town.report((0.5, "c0", "collected", "s0"))
    ridden = changed(moved(FIRST, "s0", 300), "s0", battery_pct=3)
    town.run(1, ridden)
    assert "s0" in everything_in(town.run(11))
    assert outcomes(town, "s0") == ["c0 collected report paid"]


def test_one_reported_collected_that_still_stands_there_is_listed_again_and_disputed(town):
    town.report((0.5, "c0", "collected", "s0"))
    assert "s0" not in everything_in(town.run(10.4))
    manifest = town.run(10.5)
    assert ("s0" in everything_in(manifest), manifest.totals.disputed, paid(town)) == (True, 1, [])
    assert "zip,s0,,c0," in town.file(manifest, "private/disputed.csv")


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_who_report_one_pickup_the_holder_of_the_promise_is_paid(town, order):
    assert "s0" in of(town.run(5), "c1")
    first, second = [(5.5, "c0", "collected", "s0"), (5.6, "c1", "collected", "s0")][::order]
    town.report(first)
    town.run(6, GONE)
    town.report(first, second)
    assert town.run(7).totals.held_by_chargers == 1
    assert paid(town) == [("c1", "s0", 4.1)]


def test_a_charger_who_takes_anothers_scooter_ends_that_stop_and_is_not_paid(town):
    town.report((0.5, "c1", "collected", "s0"))
    manifest = town.run(1)
    assert (of(manifest, "c0"), paid(town)) == ({"s1", "s2", "s3"}, [])
    assert "is not paid (events file, line 2)" in manifest.warnings[0]


@pytest.mark.parametrize(
    ("charger", "event", "warning"),
    [
        ("nobody", "collected", "not on the roster"),
        ("c1", "missing", "matched no stop"),
        ("c1", "declined", "matched no stop"),
    ],
)
def test_a_report_speaks_only_for_its_charger(town, charger, event, warning):
    town.report((0.5, charger, event, "s0"))
    manifest = town.run(1)
    assert (manifest.tours[0].status, warning in manifest.warnings[0]) == ("unchanged", True)
    assert town.run(2).warnings == []


def test_missing_is_offered_after_a_day_to_another_and_is_lost_the_second_time(town):
    town.configure(rest_no_shows=False, min_stops=1)
    town.report(first := (0.5, "c0", "missing", "s0"))
    assert "s0" not in everything_in(town.run(1)) | everything_in(town.run(24))
    assert owners(town.run(24.5))["s0"] == "c1"
    town.report(first, (25, "c1", "missing", "s0"))
    for hours in (26, 300):
        manifest = town.run(hours)
        assert ("s0" in everything_in(manifest), manifest.totals.lost) == (False, 1)
    assert '"c0, c1"' in town.file(manifest, "private/lost.csv")
    assert "s0" in owners(town.run(301, moved(FIRST, "s0", 150)))


def test_one_that_was_missed_goes_last(town):
    town.report((0.5, "c0", "missing", "s0"))
    town.write("chargers", roster_at([(0, 0), (0, 100)], capacity=3, available=["no", "yes"]))
    town.run(1)
    assert of(town.run(30), "c1") == {"s1", "s2", "s3"}


@pytest.mark.parametrize("reported_in_run", [1, 2])
def test_missing_speaks_of_the_place_where_it_was_listed(town, reported_in_run):
    town.configure(min_stops=1)
    for hours in (1, 2):
        if hours == reported_in_run:
            town.report((0.5, "c0", "missing", "s0"))
        manifest = town.run(hours, changed(moved(FIRST, "s0", 300), "s0", battery_pct=4))
    assert "s0" in owners(manifest)
    assert outcomes(town, "s0")[0] == "c0 missing report none"


def test_a_charger_who_reports_releases_has_busy_adapters_until_they_do(town):
    said = [(0.5, "c0", "collected", ""), (9, "c0", "released", "s0")]
    town.report(*said)
    empty = without(FIRST, "s0", "s1", "s2", "s3")
    assert [town.run(hours, empty).totals.held_by_chargers for hours in (1, 30)] == [4, 3]
    town.report(*said, (31, "c0", "released", ""))
    assert (town.run(32).totals.held_by_chargers, len(paid(town))) == (0, 4)


def test_case_phrases_and_several_ids_in_one_cell(town):
    typed(town, '2026-08-05 21:30,C0,Picked up,ZIP,"S0, s1 and s2"\n8/5/2026,c0,not found,,S3\n')
    assert town.run(1, without(FIRST, "s0", "s1", "s2")).warnings == []
    assert ([row[1] for row in paid(town)], outcomes(town, "s3")) == (
        ["s0", "s1", "s2"],
        ["c0 missing report none"],
    )


def test_ids_that_differ_only_in_case_stay_apart(town):
    town.report()
    town.run(5, fleet_at([(500, 0), (900, 0)]).assign(vehicle_id=["ab", "AB"]))
    charger = owners(town.latest)["AB"]
    town.report((5.5, charger, "collected", "AB"), (5.5, charger, "collected", "Ab"))
    town.run(6)
    assert [row[1] for row in paid(town)] == ["AB"]


@pytest.mark.parametrize(
    ("last_line", "stops_left"),
    [
        ("c0,missing,zip,s0", [3, 3]),
        ("c0,declined,zip,", [4, 0]),
        ("c0,missing,zip,", [4, 4]),
        ("c0,missing,zip,\n", [0, 0]),
        ("c0,missing,zip\n", [4, 4]),
        ("c0,missing,zip,s", [4, 4]),
    ],
)
def test_a_last_line_that_may_be_cut_off(town, last_line, stops_left):
    typed(town, f"2026-08-05 21:30,{last_line}")
    runs = [town.run(1), town.run(2)]
    assert [len(of(manifest, "c0")) for manifest in runs] == stops_left
    assert any("line 2" in text for text in runs[0].warnings) == (stops_left != [3, 3])


def test_a_time_in_the_hour_that_comes_twice_finds_a_promise_made_in_its_second_half(town):
    town.configure(timezone="Europe/Berlin")
    second_two_oclock = 80 * 24 + 4  # 25 October, 01:00 UTC
    charger = owners(town.run(second_two_oclock + 0.25))["s0"]
    typed(town, f"2026-10-25 02:40,{charger},collected,,s0\n")
    town.run(second_two_oclock + 1, GONE)
    assert outcomes(town, "s0")[-1] == f"{charger} collected report paid"

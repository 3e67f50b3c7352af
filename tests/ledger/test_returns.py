"""A pickup is followed back to the street, and with pay_on = "return" it is paid there."""

import json
from datetime import timedelta

import pytest

from esca.dispatch.settling import settle
from esca.errors import InputError
from esca.ledger.model import IdChanges
from esca.ledger.pay.outcomes import latest_revisions, pay_status
from tests.ledger.conftest import START
from tests.ledger.street import (
    FIRST,
    StoredStreet,
    Street,
    changed,
    of,
    paid,
    pay,
    rotated,
    without,
)
from tests.support.cities import EVENING, depots_at, fleet_at, moved, roster_at
from tests.support.commands import call

TAKEN = without(FIRST, "s0")
COLLECTED = 0.5, "c0", "collected", "s0"
RELEASED = 9, "c0", "released", "s0"


def back_with(battery_pct):
    return changed(moved(FIRST, "s0", 3000), "s0", battery_pct=battery_pct)


def state(town):
    rows = latest_revisions(town.outcome_rows())
    row = rows.assign(pay=pay_status(rows)).query("vehicle_id == 's0'").iloc[0].fillna("")
    return row["return_status"], row["pay"]


def collected_in(town, fleet=TAKEN):
    town.report()
    town.run()
    town.report(COLLECTED)
    town.run(1, fleet)
    return town


@pytest.mark.parametrize(
    ("battery_pct", "status", "on_return"), [(30, "charged", "paid"), (29, "uncharged", "disputed")]
)
@pytest.mark.parametrize("pay_on", [None, "return"])
def test_the_first_export_with_the_scooter_decides(pay_on, battery_pct, status, on_return):
    town = collected_in(Street(**START, pay_on=pay_on))
    town.report(COLLECTED, RELEASED)
    town.run(10)
    assert state(town) == ("awaited", "pending" if pay_on else "paid")
    assert set(town.outcome_rows()["pay"]) <= {"paid", "unconfirmed", "none"}
    town.run(11, back_with(battery_pct))
    town.run(12, back_with(100))
    assert state(town) == (status, on_return if pay_on else "paid")


def test_one_that_is_late_is_listed_once_until_it_returns():
    town = collected_in(Street(**START, pay_on="return"))
    totals = [town.run(hours).totals for hours in (36, 36.5, 24 * 12)]
    assert [(t.not_returned, t.newly_not_returned) for t in totals] == [(0, 0), (1, 1), (1, 0)]
    assert "s0" in town.file(town.latest, "private/not_returned.csv")
    assert state(town) == ("not_returned", "disputed")
    never = town.copy()
    assert town.run(24 * 13, back_with(100)).totals.not_returned == 0
    assert state(town) == ("charged", "paid")
    assert never.run(24 * 31).totals.not_returned == 0


def test_a_late_report_of_the_pickup_finds_its_return():
    town = Street(**START, pay_on="return")
    town.report()
    for hours, fleet in (0, FIRST), (1, TAKEN), (11, back_with(100)), (100, None), (101, None):
        town.run(hours, fleet)
    town.report(COLLECTED)
    assert town.run(102).totals.not_returned == 0
    assert state(town) == ("charged", "paid")


@pytest.mark.parametrize("vehicle_id", ["s0", ""])
def test_where_ids_change_the_release_is_the_return(vehicle_id):
    town = collected_in(Street(**START, pay_on="return"), rotated(TAKEN, "a"))
    town.report(COLLECTED, (30, "c0", "released", vehicle_id))
    town.run(29, rotated(TAKEN, "b"))
    assert state(town) == ("awaited", "pending")
    town.run(31, rotated(back_with(100), "c"))
    assert state(town) == ("charged", "paid")


def test_without_reports_or_steady_ids_no_return_is_claimed_and_pay_on_return_is_refused():
    town = Street(**START, return_hours=5)
    town.run()
    town.run(1, rotated(TAKEN, "a"))
    assert town.run(8, rotated(TAKEN, "b")).totals.not_returned == 0
    with pytest.raises(InputError, match="ids of zip change, and nobody reports"):
        town.run(9, pay_on="return")


def test_ids_count_as_changing_only_while_rides_do_not_keep_them():
    quiet_nights = IdChanges(4, 0).after(IdChanges(4, 0)).after(IdChanges(4, 1))
    assert quiet_nights.are_rotating
    assert not quiet_nights.after(IdChanges(30, 200)).are_rotating


def test_a_city_without_reports_or_settings_follows_nothing(town):
    town.run(1, TAKEN)
    assert town.run(50).totals.not_returned == 0
    assert state(town) == ("", "paid")


def test_a_stop_promised_before_pay_on_is_followed_and_paid_as_it_was_offered(town):
    town.configure(pay_on="return")
    town.run(1, TAKEN)
    assert town.run(50).totals.not_returned == 1
    assert state(town) == ("not_returned", "paid")


def test_pay_is_dated_by_the_return_and_explained(tmp_path):
    town = collected_in(StoredStreet(tmp_path, **START, pay_on="return"))
    assert [(row["pending"], row["amount"]) for row in pay(town)] == [(1, 0)]
    town.run(30, back_with(98))
    assert paid(town, "--to", "2026-08-06") == []
    assert paid(town, "--from", "2026-08-07") == [("c0", "s0", 4.1)]
    assert "returned charged at 2026-08-07 03:00 UTC, with 98%" in call("explain", town.path, "s0")


@pytest.mark.parametrize(("outcome", "items"), [("collected", 1), ("withdrawn", 0)])
def test_a_ruling_takes_a_scooter_off_the_list(tmp_path, outcome, items):
    town = collected_in(StoredStreet(tmp_path, **START, pay_on="return"))
    town.run(40)
    call("settle", town.path, "s0", "c0", outcome, "--why", "Stolen from the garage")
    assert (paid(town, "--to", "2026-08-31"), len(paid(town))) == ([], items)
    assert town.run(41).totals.not_returned == 0
    assert state(town)[0] == "not_returned"


def test_adjustments_are_paid_once_corrected_by_others_and_survive_damage(stored_town):
    town = stored_town
    call("adjust", town.path, "c1", "12.50", "--why", "Snow")
    since = call("pay", town.path).split()[-1]
    call("adjust", town.path, "c1", "2,5", "--deduct", "--why", "A slip")
    town.run(1)
    [total] = pay(town)
    assert (total["amount"], total["adjustments"], total["collected"]) == (10, 10, 0)
    assert paid(town, "--recorded-since", since) == [("c1", "", -2.5)]
    assert "Snow" in call("explain", town.path, "c1")
    for ruling in town.folder.glob("out/manifests/town/private/rulings/*.json"):
        ruling.write_text("{}")
    call("verify", town.path, "--repair")
    assert pay(town)[0]["amount"] == 10
    for amount in "0", "1,250", "1e3", "nan":
        assert "not an amount" in call("adjust", town.path, "c1", amount, "--why", "x", expect=2)
    assert "no charger" in call("adjust", town.path, "c9", "1", "--why", "x", expect=2)


def test_a_scooter_that_was_never_promised_is_settled_and_its_home_stays_private(tmp_path):
    roster = roster_at([(0, 0), (40, 9030)], capacity=[2, 0], pay_per_scooter=["", "€6,00"])
    town = StoredStreet(tmp_path, FIRST, roster.assign(name=["=Ada", "Bo"]), pay_per_scooter=4)
    left_out = town.run().unassigned[0].vehicle_id
    call("settle", town.path, left_out, "c1", "collected", "--why", "Asked by phone")
    home = dict(roster.loc[1, ["lat", "lon"]])
    manifest = town.run(1, changed(FIRST, left_out, **home))
    assert left_out not in json.dumps([one.vehicle_id for one in manifest.unassigned])
    assert paid(town) == [("c1", left_out, 6)]
    assert home["lon"] not in set(town.outcome_rows()["lon"])
    assert call("pay", town.path, "--csv", stdout=True).split()[-1].endswith(",Bo")
    assert "Bo" not in call("pay", tmp_path / "out", "--city", "town", "--csv")
    assert "never promised, and no export" in call(
        "settle", town.path, "typo", "c1", "collected", "--why", "x", expect=2
    )


def test_personal_rates_make_the_offer():
    roster = roster_at([(0, 0), (0, 900)], capacity=2, pay_per_scooter=["$5.25", ""])
    manifest = Street(FIRST, roster, pay_per_scooter=4).run()
    assert {tour.charger_id: tour.pay for tour in manifest.tours} == {"c0": 10.5, "c1": 8}
    assert manifest.totals.pay == 18.5
    with pytest.raises(InputError, match="line 2: pay_per_scooter must be a number"):
        Street(FIRST, roster.assign(pay_per_scooter=["5 an hour", ""])).run()


@pytest.mark.parametrize(("stock", "warns"), [(1, True), (6, False), ("", False)])
def test_a_plan_that_needs_more_batteries_than_a_depot_has_says_so(stock, warns):
    fleet = fleet_at([(200 * n, 0) for n in range(1, 7)])
    town = Street(fleet, roster_at([(0, 0)], job="swap", capacity=3))
    town.write("depots", depots_at([(700, 0)]).assign(stock=stock))
    manifest = town.run()
    assert len(of(manifest, "c0")) == 6
    assert any("in stock, and this plan needs 3" in text for text in manifest.warnings) == warns


def test_a_second_ruling_does_not_move_pay_to_another_week(tmp_path):
    town = collected_in(StoredStreet(tmp_path, **START, pay_on="return"))
    for days in 1, 8:
        settle(town.history, "s0", "c0", "collected", "x", now=EVENING + timedelta(days=days))
    assert len(paid(town, "--to", "2026-08-09")) == len(paid(town)) == 1


def test_settling_a_later_pickup_leaves_an_earlier_one_paid(tmp_path):
    town = collected_in(StoredStreet(tmp_path, **START))
    town.configure(rest_no_shows=False)
    town.run(11, back_with(100))
    assert "s0" in of(town.run(24, moved(FIRST, "s0", 300), fresh=True), "c0")
    call("settle", town.path, "s0", "c0", "collected", "--why", "Tonight's")
    call("settle", town.path, "s0", "c1", "collected", "--new", "--why", "And one more")
    assert [charger for charger, *_ in paid(town)] == ["c0", "c0", "c1"]


def test_an_unpromised_pickup_is_known_by_its_code_after_its_id_changes(tmp_path):
    fleet = FIRST.assign(code="K" + FIRST["vehicle_id"])
    town = StoredStreet(tmp_path, **START | {"fleet": fleet})
    for hours, prefix in enumerate("ab"):
        town.run(hours, rotated(fleet, prefix))
        call("settle", town.path, f"{prefix}s5", "c0", "collected", "--why", "x")
    assert len(paid(town)) == 1

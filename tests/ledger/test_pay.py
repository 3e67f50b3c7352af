"""Rates, `esca pay`, `esca settle`, and the outcomes that they rest on."""

import csv
import io
from decimal import Decimal

import pandas as pd
import pytest

from esca.errors import Unavailable
from esca.ledger.pay.outcomes import OUTCOMES
from esca.store.backends.folder import FolderStore
from esca.store.publishing import publish
from esca.store.verification import verify
from tests.ledger.street import (
    FIRST,
    LATER,
    StoredStreet,
    changed,
    everything_in,
    outcomes,
    paid,
    pay,
    without,
)
from tests.support.cities import moved, roster_at
from tests.support.commands import call

THREE_GONE = without(FIRST, "s0", "s1", "s2")


@pytest.fixture
def town(stored_town):
    """These tests are about the commands and the store."""
    return stored_town


def test_a_pickup_is_paid_once_in_exact_decimals_however_long_it_was_carried(town):
    for hours, export in [(1, FIRST), (2, FIRST), (3, THREE_GONE), (3.5, THREE_GONE)]:
        town.run(hours, export)
    [row] = pay(town)
    assert (row["charger_id"], row["collected"], row["amount"]) == ("c0", 3, 12.3)
    assert "12.30 rests on nothing but a scooter's leaving" in call("pay", town.path)
    rows = csv.DictReader(io.StringIO(call("pay", town.path, "--items", "--csv", stdout=True)))
    assert [row["amount"] for row in rows] == ["4.10"] * 3


def test_the_first_line_says_when_pay_rests_on_sightings_alone(town):
    town.run(1, THREE_GONE)
    first, *_, due, _, _ = call("pay", town.path).splitlines()
    assert first.startswith("Pay for 3 stops rests on sightings alone")
    assert due.startswith("Due: 12.30 for 3 pickups, all of it on sightings alone")
    call("settle", town.path, "s0", "c0", "collected", "--why", "Photo")
    assert "pickups, 8.20 of it on sightings alone" in call("pay", town.path, "--csv")
    assert "sightings" not in call("pay", town.path, "--csv", stdout=True)
    for name in ("s1", "s2"):
        call("settle", town.path, name, "c0", "collected", "--why", "Photo")
    assert "sightings" not in call("pay", town.path)


def test_carried_stops_keep_their_rate_when_the_config_changes(town):
    town.configure(pay_per_scooter=5)
    [tour] = town.run(1, changed(without(LATER, "s6"), "s0", battery_pct=99)).tours
    assert (sorted(stop.pay for stop in tour.stops), tour.pay) == ([4.1, 4.1, 4.1, 5], 17.3)


@pytest.mark.parametrize(("per_hour", "raised"), [(10, False), (100, True)])
def test_the_least_pay_for_an_hour_is_shared_over_a_tours_stops(tmp_path, per_hour, raised):
    town = StoredStreet(
        tmp_path, FIRST, roster_at([(0, 0)]), pay_per_scooter=4, min_pay_per_hour=per_hour
    )
    [tour] = town.run().tours
    least = per_hour * tour.duration_min / 60
    assert least <= tour.pay < least + 0.01 if raised else tour.pay == 16
    town.run(1, FIRST[4:])
    assert pay(town)[0]["amount"] == tour.pay


def test_days_are_the_citys(town):
    town.configure(timezone="Europe/Berlin")
    town.report((0.9, "c0", "collected", "s0"), (1.1, "c0", "collected", "s1"))
    town.run(2)
    assert paid(town, "--to", "2026-08-05") == [("c0", "s0", 4.1)]
    assert paid(town, "--from", "2026-08-06", "--to", "2026-08-06") == [("c0", "s1", 4.1)]
    assert pay(town, "--from", "2027-01-01") == []


def test_payroll_gets_what_was_added_or_reversed_and_not_what_was_only_confirmed(town):
    town.run(1, without(FIRST, "s0", "s1"))
    assert "--recorded-since 2026-08-05T22:00:00Z" in call("pay", town.path)
    ridden = changed(moved(without(FIRST, "s2"), "s0", 300), "s0", battery_pct=3)
    town.run(2, moved(ridden, "s1", -990))
    since = "--recorded-since", "2026-08-05T22:00:00Z"
    assert paid(town, *since) == [("c0", "s0", -4.1), ("c0", "s2", 4.1)]
    assert (pay(town, *since)[0]["amount"], pay(town, "--recorded-since", "2026-08-05T23:00Z")) == (
        0,
        [],
    )


def test_the_dispatcher_settles_a_dispute_at_once_and_no_later_evidence_undoes_it(town):
    town.report(said := (0.5, "c0", "collected", "s0"))
    town.run(11)
    assert [row["pay"] for row in pay(town, "--unpaid")] == ["disputed"]
    assert "4.10 is due" in call(
        "settle", town.path, "S0", "C0", "collected", "--why", "At 3 Elm St"
    )
    assert paid(town) == [("c0", "s0", 4.1)]
    town.report(said, (0.6, "c0", "missing", "s0"))
    assert (town.run(12).totals.disputed, paid(town)) == (0, [("c0", "s0", 4.1)])

    story = call("explain", town.path, "s0")
    told = [
        "reported collected at 2026-08-05 21:30",
        "disputed, so held",
        "by dispatcher",
        "3 Elm St",
    ]
    assert sorted(told, key=story.index) == told
    assert story.count("Stop ") < call("explain", town.path, "c0").count("Stop ")
    assert "Elm" not in pd.read_parquet(town.folder / "out/manifests/town/outcomes").to_csv()
    call("settle", town.path, "s0", "c0", "missing", "--why", "The photo was of another")
    assert (paid(town), verify(town.history)) == ([], (3, []))


def test_a_ruling_for_another_charger_moves_the_pay_and_the_adapter(town):
    town.run(1, without(FIRST, "s0"))
    call("settle", town.path, "s0", "c1", "collected", "--why", "c1 helped out")
    assert paid(town) == [("c1", "s0", 4.1)]
    town.run(2)
    assert "c1 has 0 stops to visit, 1 busy adapter" in call("explain", town.path, "c1")
    assert (paid(town), verify(town.history)) == ([("c1", "s0", 4.1)], (3, []))


def test_a_ruling_on_an_open_stop_ends_it_even_if_a_run_ends_it_meanwhile(town):
    meanwhile = town.prepare(1, without(FIRST, "s0"))
    call("settle", town.path, "s0", "c0", "declined", "--why", "By phone")
    call("settle", town.path, "s1", "c0", "collected", "--why", "By phone")
    publish(town.history, *meanwhile)
    assert "s1" not in everything_in(town.run(2))
    assert (paid(town), outcomes(town, "s0")) == (
        [("c0", "s1", 4.1)],
        ["c0 declined dispatcher none"],
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("settle", "s0", "c0", "stolen", "--why", "x"), "not an outcome"),
        (("settle", "s0", "c9", "missing", "--why", "x"), "no charger 'c9'"),
        (("settle", "s6", "c0", "missing", "--why", "x"), "never promised"),
        (("settle", "s0", "c0", "missing", "--why", " "), "--why"),
        (("pay", "--from", "5.8."), "not a day"),
        (("pay", "--from", "2026-08-06", "--to", "2026-08-05"), "is after"),
    ],
)
def test_slips_are_refused(town, arguments, message):
    assert message in call(arguments[0], town.path, *arguments[1:], expect=2)


def test_outcomes_count_once_published_and_a_missed_copy_is_finished(town, monkeypatch, caplog):
    town.prepare(1, THREE_GONE)[0].write(
        town.history.store, town.history.layout.run_file("20260805T220000Z-dead", "")
    )
    assert paid(town) == []
    write = FolderStore.write

    def refusing_copies(store, files):
        if any("/outcomes/" in key for key in files):
            raise Unavailable("away")
        write(store, files)

    with monkeypatch.context() as patch:
        patch.setattr(FolderStore, "write", refusing_copies)
        town.run(1)
    assert ("next run will copy" in caplog.text, len(paid(town))) == (True, 3)
    town.run(2)
    call("prune", town.path, "--older-than", "0s")
    table = pd.read_parquet(town.folder / "out/manifests/town/outcomes")
    assert (list(table), sum(table["amount"])) == (OUTCOMES.names, Decimal("12.3"))
    assert (len(paid(town)), verify(town.history)) == (3, (1, []))


def test_verify_finds_outcomes_that_were_slipped_in(town):
    town.run(1, THREE_GONE)
    [real] = (town.folder / "out/manifests/town/outcomes").iterdir()
    forged = pd.read_parquet(real).assign(stop_id=["x", "y", "z"], recorded_by="20260805T230000Z-0")
    forged.assign(amount=Decimal("99.0000")).to_parquet(
        real.with_name("20260805T230000Z-0.parquet"), schema=OUTCOMES
    )
    faults = call("verify", town.path, expect=1)
    assert all(text in faults for text in ("no published run", "paid twice", "another amount"))

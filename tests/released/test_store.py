"""What the first release wrote still opens, and goes on."""

import json
import os

import esca
from tests.support.cities import owners, stops_by_charger
from tests.support.commands import call


def test_the_released_store_verifies_shows_and_explains(released):
    store = released / "out", "--city", "town"
    assert "2 runs checked" in call("verify", *store)
    assert json.loads(call("show", *store, "--json", stdout=True))["totals"]["assigned"] == 4
    fates = {"a0": "collected by c0", "a2": "of c0", "b0": "missing", "b1": "below_min_stops"}
    for name, fate in fates.items():
        assert fate in call("explain", *store, name)
    assert "the same tours" in call("replay", *store)


def test_a_new_run_keeps_its_promises_and_busy_adapters(released):
    before = esca.load_latest(released / "out", "town")
    with (released / "fleet.csv").open("a") as export:
        export.writelines(f"new{n},48.10{n + 1},11.501,5,2026-08-05T22:00:00Z\n" for n in range(3))
    after = esca.run(released / "city.toml", as_of="2026-08-05T23:00:00Z")

    assert stops_by_charger(after)["c0"] == stops_by_charger(before)["c0"], "two adapters are busy"
    assert owners(before).items() <= owners(after).items()
    kept = [stop for tour in after.tours for stop in tour.stops if stop.carried]
    assert {stop.reserved_until for stop in kept} == {before.tours[0].stops[0].reserved_until}
    assert (len(kept), after.totals.held_by_chargers, after.totals.reported_missing) == (4, 2, 1)
    assert (owners(after).get("b1") != "c1", after.warnings) == (True, [])
    assert "3 runs checked" in call("verify", released / "city.toml")


def test_the_released_plan_folder_opens_and_can_be_planned_into_again(released, monkeypatch):
    monkeypatch.chdir(released)
    assert "every rule holds" in call("verify", "tonight")
    assert "of c0" in call("explain", "tonight", "a2")
    call("plan", "fleet.csv", "--chargers", "chargers.csv", "--threshold", 1, "--out", "tonight")
    assert not os.path.exists("tonight/private/chargers")


def test_a_broken_rule_in_a_released_run_is_still_found(released):
    path = released / "tonight/manifest.json"
    path.write_text(path.read_text().replace('"assigned": 6', '"assigned": 5'))
    assert "totals.assigned should be 6" in call("verify", path.parent, expect=1)


def test_its_ledger_migrates_and_each_of_its_stops_gets_an_outcome(released):
    config = released / "city.toml"
    with (released / "events.csv").open("a") as events:
        events.write("2026-08-05T22:30:00Z,c0,collected,zip,a2\n")
    esca.run(config, as_of="2026-08-05T23:00:00Z")

    def listed(flag):
        rows = json.loads(call("pay", config, flag, "--json", stdout=True))
        return [(row["vehicle_id"], row["amount"]) for row in rows]

    assert (sorted(listed("--items")), listed("--unpaid")) == (
        [("a0", 4.5), ("a2", 4.5)],
        [("a1", 4.5)],
    )
    assert "3 runs checked" in call("verify", config)

"""The stores that earlier releases wrote still open, and new runs continue them."""

import os

import pandas as pd
import pytest

import esca
from tests.released.releases import RELEASES, V0_1, V0_2, pay_rows, printed_json
from tests.support.cities import check_schema, owners, stops_by_charger
from tests.support.commands import call

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.version)


def run_and_check(config, as_of):
    manifest = esca.run(config, as_of=as_of)
    [published] = config.parent.glob(f"out/manifests/town/runs/{manifest.run_id}/manifest.json")
    check_schema(published.read_bytes())
    return manifest


def check_pay_is_as_0_2_printed_it(config):
    for name, flags in {"totals": [], "items": ["--items"], "unpaid": ["--unpaid"]}.items():
        released = V0_2.read_json(f"pay-{name}.json")
        rows = printed_json("pay", config, *flags)
        assert [{key: row[key] for key in released[0]} for row in rows] == released


@each_release
def test_a_released_store_loads_verifies_shows_and_explains(release, tmp_path):
    release.unpack(tmp_path)
    store = tmp_path / "out", "--city", "town"
    assert esca.load_latest(tmp_path / "out", "town").esca_version == f"{release.version}.0"
    assert f"{release.runs} runs checked" in call("verify", *store)
    assert printed_json("show", *store)["totals"]["assigned"] == release.assigned
    for name, words in release.explanations.items():
        assert words in call("explain", *store, name)


@pytest.mark.parametrize(
    ("release", "scooter", "words"),
    [(V0_1, "a2", "of c0"), (V0_2, "v1", "of van")],
    ids=["0.1", "0.2"],
)
def test_a_released_plan_folder_opens_and_can_be_planned_into_again(
    release, scooter, words, tmp_path, monkeypatch
):
    release.unpack(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert "every rule holds" in call("verify", "tonight")
    assert words in call("explain", "tonight", scooter)
    call("plan", "fleet.csv", "--chargers", "chargers.csv", "--threshold", 1, "--out", "tonight")
    assert not os.path.exists("tonight/private/chargers")
    check_schema((tmp_path / "tonight/manifest.json").read_bytes())


@pytest.mark.parametrize(("release", "assigned"), [(V0_1, 6), (V0_2, 16)], ids=["0.1", "0.2"])
def test_a_broken_rule_in_a_released_run_is_still_found(release, assigned, tmp_path):
    release.unpack(tmp_path)
    path = tmp_path / "tonight/manifest.json"
    path.write_text(path.read_text().replace(f'"assigned": {assigned}', '"assigned": 5'))
    assert f"totals.assigned should be {assigned}" in call("verify", path.parent, expect=1)


def test_a_run_of_0_1_replays(tmp_path):
    V0_1.unpack(tmp_path)
    assert "the same tours" in call("replay", tmp_path / "out", "--city", "town")


def test_a_run_after_0_1_keeps_its_promises_and_busy_adapters(tmp_path):
    config = V0_1.unpack(tmp_path)
    before = esca.load_latest(tmp_path / "out", "town")
    with (tmp_path / "fleet.csv").open("a") as export:
        export.writelines(f"new{n},48.10{n + 1},11.501,5,{V0_1.at('22:00')}\n" for n in range(3))
    after = run_and_check(config, V0_1.at("23:00"))

    assert stops_by_charger(after)["c0"] == stops_by_charger(before)["c0"], "two adapters are busy"
    assert owners(before).items() <= owners(after).items()
    kept = [stop for tour in after.tours for stop in tour.stops if stop.carried]
    assert {stop.reserved_until for stop in kept} == {before.tours[0].stops[0].reserved_until}
    assert (len(kept), after.totals.held_by_chargers, after.totals.reported_missing) == (4, 2, 1)
    assert (owners(after).get("b1") != "c1", after.warnings) == (True, [])
    assert "3 runs checked" in call("verify", config)


def test_the_ledger_of_0_1_migrates_and_each_of_its_stops_gets_an_outcome(tmp_path):
    config = V0_1.unpack(tmp_path)
    with (tmp_path / "events.csv").open("a") as events:
        events.write(f"{V0_1.at('22:30')},c0,collected,zip,a2\n")
    esca.run(config, as_of=V0_1.at("23:00"))

    assert pay_rows(config, "--items") == [("a0", 4.5), ("a2", 4.5)]
    assert pay_rows(config, "--unpaid") == [("a1", 4.5)]
    assert "3 runs checked" in call("verify", config)


def test_a_dropoff_tour_of_0_2_may_pass_the_rosters_limit(tmp_path):
    config = V0_2.unpack(tmp_path)
    [tour] = (one for one in printed_json("show", config)["dropoffs"] if one["charger_id"] == "wes")
    roster = pd.read_csv(tmp_path / "chargers.csv", index_col="charger_id")
    assert tour["distance_m"] > 2 * 1000 * roster.loc["wes", "max_tour_km"]
    assert "every rule holds" in call("verify", config, "--latest-only")


def test_pay_is_as_0_2_printed_it_before_and_after_pruning(tmp_path):
    config = V0_2.unpack(tmp_path)
    check_pay_is_as_0_2_printed_it(config)
    assert "Removed 3 runs" in call("prune", config, "--older-than", "1s")
    check_pay_is_as_0_2_printed_it(config)
    assert "1 run checked" in call("verify", config)
    assert len([*tmp_path.glob("out/manifests/town/private/inbox/*/*.json")]) == 3


def test_stops_of_0_2_can_be_settled(tmp_path):
    config = V0_2.unpack(tmp_path)
    paid = set(pay_rows(config, "--items"))
    call("settle", config, "a2", "ada", "collected", "--why", "The export was wrong")
    call("settle", config, "a4", "ada", "ridden", "--why", "The photo shows another scooter")

    assert pay_rows(config, "--items") == sorted(paid - {("a4", 4.5)} | {("a2", 4.5)})
    assert pay_rows(config, "--unpaid") == [("a1", 4.5)]
    assert "4 runs checked" in call("verify", config)


def test_runs_after_0_2_keep_its_promises_and_apply_what_was_waiting_once(tmp_path):
    def promises(manifest):
        return [
            (tour.charger_id, stop.vehicle_id, stop.stop_id, stop.reserved_until)
            for tour in sorted(manifest.tours, key=lambda tour: tour.charger_id)
            for stop in tour.stops
        ]

    def outcome_rows():
        rows = pd.read_parquet(tmp_path / "out/manifests/town/outcomes")
        return sorted(rows[["vehicle_id", "outcome", "evidence"]].itertuples(index=False))

    def crew_tour(manifest):
        [tour] = (tour for tour in manifest.tours if tour.charger_id == "van")
        return tour.start, tour.batteries

    def hubs(manifest):
        return {tour.charger_id: [one.hub_id for one in tour.stops] for tour in manifest.dropoffs}

    config = V0_2.unpack(tmp_path)
    before = esca.load_latest(tmp_path / "out", "town")
    paid, rows = pay_rows(config, "--items"), outcome_rows()
    first, second = (run_and_check(config, V0_2.at(time)) for time in ("22:30", "23:00"))

    still_open = [promise for promise in promises(before) if promise[1] not in ("c1", "c2", "c3")]
    for after in first, second:
        assert promises(after) == still_open
        assert crew_tour(after) == crew_tour(before)
        assert (hubs(after)["ada"], hubs(after)["cy"]) == (["market"], ["school"])
        assert (after.totals.disputed, after.totals.reported_missing) == (1, 1)
    assert [(one.order, one.vehicle_id) for one in first.orders] == [("skip", "c2")]
    assert second.orders == []
    added = [("c1", "collected", "report"), ("c2", "withdrawn", "plan")]
    assert outcome_rows() == sorted(rows + added)
    assert pay_rows(config, "--items") == sorted([*paid, ("c1", 4.5)])
    assert pay_rows(config, "--unpaid") == [("a1", 4.5), ("a2", 4.5)]
    assert [*tmp_path.glob("out/manifests/town/private/inbox/*/*.json")] == []
    assert "6 runs checked" in call("verify", config)

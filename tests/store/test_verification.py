import json
from datetime import timedelta

import pytest

import esca
from esca.dispatch.replay import replay
from esca.manifest.model import Manifest
from esca.manifest.promise_rules import broken_promises
from esca.manifest.rules import broken_rules
from esca.planning import fairness as planning
from esca.solver.solve import Runner
from esca.store.inputs import stored_inputs, stored_ledger
from esca.store.pruning import prune
from esca.store.verification import verify
from tests.support.cities import EVENING, City, random_fleet


def test_any_changed_or_missing_file_of_any_run_is_found(city, tmp_path):
    city.run(0, random_fleet(5))
    city.run(1, random_fleet(6))
    files = [path for path in (tmp_path / "out").rglob("[!.]*") if path.is_file()]
    assert len(files) > 30
    for path in files:
        original = path.read_bytes()
        path.write_bytes(original[:-2] + b"x")
        assert path.name in " ".join(verify(city.history)[1])
        path.unlink()
        assert path.name in " ".join(verify(city.history)[1])
        path.write_bytes(original)
    assert verify(city.history) == (2, [])


def first_tour(**changes):
    return lambda plan: plan["tours"][0].update(changes)


def give_away_a_stop(plan):
    fuller, other = sorted(plan["tours"], key=lambda tour: -len(tour["stops"]))[:2]
    fuller["stops"].append(other["stops"].pop())


@pytest.fixture(scope="module")
def second_run(tmp_path_factory):
    city = City(tmp_path_factory.mktemp("city"))
    city.run()
    return city, city.run(1)


@pytest.mark.parametrize(
    ("spoil", "rule"),
    [
        (first_tour(charger_id="stranger"), "not on duty"),
        (first_tour(distance_m=1), "claims 1 m"),
        (first_tour(distance_m=70_000), "max_tour_km"),
        (give_away_a_stop, "more scooters than adapters"),
        (give_away_a_stop, "is lost"),
        (lambda plan: plan["tours"].pop(), "is not listed"),
        (lambda plan: plan["tours"].append(plan["tours"][0]), "two tours"),
        (lambda plan: plan["tours"].append(plan["tours"][0]), "listed 2 times"),
        (lambda plan: plan["tours"][0]["stops"].reverse(), "out of order"),
        (lambda plan: plan["tours"][0]["stops"][0].update(lat=48.0), "another position"),
        (lambda plan: plan["tours"][0]["stops"][0].update(lat=40.0), "out of reach"),
        (
            lambda plan: plan["tours"][0]["stops"][0].update(vehicle_id="x", carried=False),
            "not low",
        ),
        (lambda plan: plan["tours"][0]["stops"][0].update(pay=1), "other terms"),
        (lambda plan: plan["tours"][0]["stops"][0].update(stop_id="x"), "never promised"),
        (lambda plan: plan["totals"].update(assigned=1), "totals.assigned"),
        (lambda plan: plan["totals"].update(lower_bound_m=10**9), "lower bound"),
    ],
)
def test_the_check_sees_each_broken_rule(second_run, spoil, rule):
    city, manifest = second_run
    plan = json.loads(manifest.to_json())
    spoil(plan)
    inputs = stored_inputs(city.history, manifest), stored_ledger(city.history, manifest)
    faults = broken_rules(Manifest(**plan), *inputs)
    faults += broken_promises(Manifest(**plan), inputs[0].ledger, [], [])
    assert any(rule in fault for fault in faults)


def test_a_plan_that_breaks_a_rule_is_never_published(city, monkeypatch):
    solve = planning.solve_instance

    def overfilling(instance, *rest):
        return solve(instance.with_chargers(capacity=2 * instance.chargers.capacity), *rest)

    monkeypatch.setattr(planning, "solve_instance", overfilling)
    with pytest.raises(esca.EscaError, match=r"breaks a rule .* adapters"):
        city.run()
    assert city.history.head() is None


def test_every_past_run_replays_from_the_store_alone(tmp_path, store):
    town = City(tmp_path, store=store, bound=True)
    first = town.run()
    town.report((0.5, first.tours[0].charger_id, "declined", ""))
    town.run(1, random_fleet(20)[3:], chargers_off=[first.tours[1].charger_id])
    town.run(2, random_fleet(30), threshold_pct=20, fresh=True)
    for path in tmp_path.glob("*.csv"):
        path.unlink()
    runs = list(town.history.published())
    assert [replay(town.history, run, Runner()) for run in runs] == runs


def test_prune_removes_the_old_and_debris_but_never_what_the_newest_run_needs(tmp_path, store):
    town = City(tmp_path, store=store)
    history, ids = (
        town.history,
        [town.run(24 * day, random_fleet(8 + min(day, 1))).run_id for day in range(3)],
    )
    town.prepare(48.5)[0].write(history.store, history.layout.run_file("20260806T000000Z-dead", ""))
    in_flight = history.layout.run_file("20260809T000000Z-busy", "stops.csv")
    history.store.write({in_flight: b"", "raw/city=other/x": b""})
    now = EVENING + timedelta(hours=50)

    def runs_left():
        return {key.split("/")[3] for key in history.store.listing(history.layout.runs)}

    assert prune(history, timedelta(hours=30), now, dry_run=True).runs == 1
    assert len(runs_left()) == 5
    prune(history, timedelta(hours=30), now)
    assert (runs_left(), verify(history)) == ({*ids[1:], "20260809T000000Z-busy"}, (2, []))
    prune(history, timedelta(0), now)
    assert verify(history) == (1, [])
    assert [len(history.store.listing(prefix)) for prefix in ("raw/", "fleet/")] == [2, 1]
    assert town.run(49).tours[0].status == "unchanged"

"""Orders as flags of a run, chargers without a car, and a plan without a roster."""

import json

import pytest

from esca import InputError
from esca.dispatch.orchestrator import on_threads
from esca.dispatch.replay import replay
from tests.support.cities import City, owners, random_fleet, random_roster
from tests.support.commands import call
from tests.support.programs import esca


def test_a_skip_ends_the_promise_and_lasts_its_time(tmp_path):
    city = City(tmp_path, random_fleet(12, code=[f"K{n}" for n in range(12)]))
    stop = city.run().tours[0].stops[0]
    manifest = city.run(1, skip=[stop.code], skip_hours=2)
    assert (manifest.orders[0].vehicle_id, manifest.totals.reported_missing) == (stop.vehicle_id, 0)
    assert [stop.vehicle_id in owners(run) for run in (manifest, city.run(2), city.run(3))] == [
        False,
        False,
        True,
    ]


def test_an_urgent_scooter_goes_before_emptier_ones(tmp_path):
    fleet = random_fleet(12).assign(battery_pct=range(12))
    fullest = fleet["vehicle_id"].iloc[-1]
    city = City(tmp_path, fleet, random_roster(1))
    assert fullest not in owners(city.run(dry_run=True))
    assert fullest in owners(city.run(urgent=[fullest]))


def test_an_assignment_moves_a_promise_and_keeps_the_rules(tmp_path):
    city = City(tmp_path, random_fleet(8), random_roster(3))
    before = owners(city.run())
    [idle], names = set(random_roster(3)["charger_id"]) - set(before.values()), list(before)
    with pytest.raises(InputError, match="fewer than min_stops"):
        city.run(1, assign=[f"{names[0]}={idle}"])
    manifest = city.run(1, assign=[f"{name}={idle}" for name in names[:2]])
    assert owners(manifest) == before | dict.fromkeys(names[:2], idle)
    assert replay(city.history, manifest, on_threads()).tours == manifest.tours
    assert (
        "no export lists"
        in esca("run", city.path, "--no-prefect", "--urgent", "x", expect=2).stderr
    )


def test_a_walkers_shift_holds_at_a_walkers_pace(tmp_path):
    roster = random_roster(6, max_minutes=60, mode=["foot", "bike"] * 3)
    durations = [tour.duration_min for tour in City(tmp_path, random_fleet(40), roster).run().tours]
    assert 40 < max(durations) <= 60


def test_without_a_roster_homes_are_made_up_and_chargers_counted(tmp_path):
    random_fleet(40).to_csv(tmp_path / "zip.csv", index=False)
    manifest = json.loads(
        call("plan", tmp_path / "zip.csv", "--json", "--effort", 0.02, stdout=True)
    )
    assert manifest["totals"]["assigned"] == 40
    assert any("made up" in text and "needs 7 chargers" in text for text in manifest["warnings"])

"""A whole run without Prefect."""

import json

import pytest

import esca
from esca import steps
from esca.errors import Unavailable
from esca.store.backends.folder import FolderStore
from tests.support import programs
from tests.support.cities import City, random_fleet, random_roster
from tests.support.programs import web_server


def test_the_command_publishes_and_never_imports_prefect(city):
    done = programs.esca("run", city.path, "--no-prefect", "--json", PYTHONPROFILEIMPORTTIME="1")
    assert json.loads(done.stdout)["run_id"] == city.history.latest().run_id
    assert ("numba" in done.stderr, "prefect" in done.stderr) == (True, False)


def test_a_repeated_run_publishes_once(city):
    assert city.run().run_id == city.run().run_id != city.run(effort=0.03).run_id


def test_partial_and_failed_runs_call_the_webhook_and_dry_runs_do_not(tmp_path):
    with web_server(lambda request: (200, "ok")) as (url, alerts):
        town = City(tmp_path, operators=("zip", "down"), webhook_url=url)
        town.run(dry_run=True)
        town.run()
        town.write("chargers", random_roster(0))
        for dry_run in (True, False):
            with pytest.raises(esca.InputError, match="roster is empty"):
                town.run(1, dry_run=dry_run)
    partial, failed = (json.loads(alert.body)["text"] for alert in alerts)
    assert ("down.csv" in partial, "roster is empty" in failed) == (True, True)


def test_a_store_that_is_away_for_a_moment_is_tried_again(city, monkeypatch):
    swap, faults = FolderStore.swap, [Unavailable("away")] * 2

    def flaky(*arguments):
        if faults:
            raise faults.pop()
        return swap(*arguments)

    monkeypatch.setattr(steps, "RETRY_PAUSES_S", (0, 0))
    monkeypatch.setattr(FolderStore, "swap", flaky)
    assert (city.run().status, faults) == ("complete", [])


def test_one_id_in_place_of_a_list_is_refused(city):
    with pytest.raises(esca.InputError, match="chargers_off"):
        esca.run(city.path, chargers_off="c1")


@pytest.mark.parametrize("source", ["../in/*.csv", "../in/a.csv", "../in", "~/in/a.csv", ".."])
def test_the_manifest_shows_paths_as_configured(tmp_path, source, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    roster = random_roster(8).assign(capacty=3)
    town = City(tmp_path / "etc [1]", roster=roster, operators=("zip", "down"))
    town.path.write_text(town.path.read_text().replace("zip.csv", source))
    (tmp_path / "in").mkdir()
    for name in ("../in/a", "../a"):
        town.write(name, random_fleet(5))
    manifest = town.run()
    assert str(tmp_path) not in manifest.to_json()
    assert [record.source for record in manifest.inputs] == [source, "down.csv", "chargers.csv"]
    assert manifest.partial_because[0].startswith("down.csv: no ")
    assert manifest.warnings[0].startswith("chargers.csv: ")

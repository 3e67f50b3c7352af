"""`esca forget`."""

import io
import shutil
from itertools import count

import pandas as pd
import pytest

import esca
from esca.dispatch.config import load_config
from esca.dispatch.forgetting import forget
from esca.store.backends.folder import FolderStore
from esca.store.invitations import invite, read_invitations
from esca.store.verification import verify
from tests.released.releases import V0_1, V0_2
from tests.support.cities import City, fleet_at, roster_at
from tests.support.commands import call

STREET = [(400, 300), (800, 300), (400, 9300), (800, 9300)]
ROSTER = roster_at([(3, 7), (0, 9000)], name=["Zelda Quartermain", "Ben"], email="z@example.org")
SECRETS = "Zelda", f"{ROSTER['lat'][0]}", "@example.org"


def private_files_with(folder, *texts):
    found = []
    for path in (path for path in folder.glob("out/**/private/**/*") if path.is_file()):
        data = path.read_bytes()
        text = (
            pd.read_parquet(io.BytesIO(data)).to_csv() if path.suffix == ".parquet" else str(data)
        )
        found += [path.name] * any(one in text for one in texts)
    return found


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """c0 collects two scooters, one is overdue in her home, she puts them out, and she leaves."""
    city = City(
        tmp_path_factory.mktemp("town"), fleet_at(STREET), ROSTER, pay_per_scooter=4, max_tour_km=8
    )
    invite(city.history, ["c0", "c1"])
    city.run()
    city.report((0.5, "c0", "collected", "s0"), (0.5, "c0", "collected", "s1"))
    assert city.run(11, fleet_at([(3, 7), (3, 7), *STREET[2:]], [10, 90, 10, 10])).totals.overdue
    assert "still has 'c0'" in call("forget", city.path, "c0", expect=2)
    city.write("chargers", ROSTER[1:])
    assert "still holds 2 scooters" in call("forget", city.path, "c0", expect=2)
    bundle, _ = city.prepare(12)  # a run that was killed before it published
    bundle.write(city.history.store, city.history.layout.run_file(bundle.manifest.run_id, ""))
    city.run(13, fleet_at([(2000, 0), (2000, 50), *STREET[2:]], [99, 99, 10, 10]))
    return city


@pytest.fixture
def town(original, tmp_path):
    shutil.copytree(original.folder, tmp_path / "town")
    return tmp_path / "town/city.toml"


def test_the_home_and_name_go_and_pay_manifests_and_later_runs_stay(town):
    history, before = load_config(str(town)).history(), private_files_with(town.parent, *SECRETS)
    assert {"map.html", "c0.gpx", "overdue.csv", "vehicles_before.parquet"} < set(before)
    pay, manifests = call("pay", town, "--json"), list(history.published())
    assert "Erased c0" in call("forget", town, "c0")
    assert private_files_with(town.parent, *SECRETS) == []
    assert private_files_with(town.parent, "Ben").count("map.html") == 3
    assert (call("pay", town, "--json"), list(history.published())) == (pay, manifests)
    assert (verify(history), read_invitations(history)[0].chargers) == ((3, []), {"c1"})
    assert "has erased the home of c0" in call("replay", town, expect=2)
    assert "0 files rewritten" in call("forget", town, "c0")
    assert "No run" in call("forget", town, "c9", expect=2)

    assert esca.run(town, as_of="2026-08-06T11:00Z").totals.assigned == 2
    assert (private_files_with(town.parent, *SECRETS), verify(history)) == ([], (4, []))
    erased = next(town.parent.glob(f"out/**/{manifests[-1].run_id}/private/chargers/c0.gpx"))
    erased.write_text("changed since")
    assert "c0.gpx does not match" in verify(history)[1][0]
    call("prune", town, "--older-than", "1s")
    assert list(town.parent.glob("out/**/erased.json")) == []


@pytest.mark.slow
def test_an_erasure_that_is_stopped_again_and_again_leaves_a_valid_store(town, monkeypatch):
    config, write = load_config(str(town)), FolderStore.write
    for attempt in count():
        writes = count()

        def dying(store, files, writes=writes):
            if next(writes) == 5:
                raise KeyboardInterrupt
            write(store, files)

        monkeypatch.setattr(FolderStore, "write", dying)
        try:
            forget(config, "c0")
            break
        except KeyboardInterrupt:
            assert verify(config.history()) == (3, []), attempt
    assert (attempt > 3, private_files_with(town.parent, *SECRETS)) == (True, [])


@pytest.mark.parametrize(("release", "leaver"), [(V0_1, "c1"), (V0_2, "ben")])
def test_the_runs_of_earlier_releases_are_erased_too(tmp_path, release, leaver):
    config, roster = release.unpack(tmp_path), pd.read_csv(tmp_path / "chargers.csv", dtype=str)
    row = roster[roster["charger_id"] == leaver].iloc[0]
    roster[roster["charger_id"] != leaver].to_csv(tmp_path / "chargers.csv", index=False)
    home = [f"{float(row['lat'])}{comma}{float(row['lon'])}" for comma in (",", ", ")]
    assert private_files_with(tmp_path, *home)
    call("forget", config, leaver)
    assert private_files_with(tmp_path, *home) == []
    esca.run(config, as_of=release.at("22:30"))
    assert verify(load_config(str(config)).history()) == (release.runs + 1, [])

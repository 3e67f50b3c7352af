"""Planning on an OpenStreetMap extract, with a router that esca starts itself."""

import json
import logging
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import esca
from esca.dispatch.replay import replay, same_tours
from esca.distances.osrm_programs import OsrmInstallation
from esca.manifest.files import MAP, charger_file
from esca.solver.solve import Runner
from esca.store.inputs import PATHS
from tests.support.cities import City, fleet_at, placed, roster_at
from tests.support.commands import call
from tests.support.programs import eventually
from tests.support.router import OSRM, town_extract

pytestmark = pytest.mark.slow
# Across the river, 200 m from the home and 6 km by the bridge.
FLEET, ROSTER = fleet_at([(200, 0), (200, 500)]), roster_at([(0, 123), (0, 2900)], capacity=[2, 0])


@pytest.fixture
def extract(tmp_path, monkeypatch):
    monkeypatch.setenv("ESCA_OSRM", str(OSRM))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return town_extract(tmp_path)


def plan(extract, fleet=FLEET, roster=ROSTER):
    return esca.plan(fleet, roster, streets=extract, effort=0.02)


def programs_in(folder):
    running = psutil.process_iter(["cmdline", "status"])
    return [p for p in running if f"{folder}/cache" in " ".join(p.info["cmdline"] or ())]


def test_a_run_plans_and_draws_on_the_streets_and_keeps_the_home_private(extract, monkeypatch):
    monkeypatch.setenv("http_proxy", "http://127.0.0.1:9")
    monkeypatch.delenv("no_proxy")
    city = City(extract.parent, FLEET, ROSTER, streets="town.osm")
    assert "ok     router" in call("check", city.path)
    manifest = city.run()
    assert (manifest.metric, manifest.settings["streets"]) == ("osrm", "town.osm")
    assert manifest.totals.distance_m == pytest.approx(12_150, rel=0.01)
    assert programs_in(extract.parent) == []

    bridge, home = (str(round(placed(at)["lon"][0], 5)) for at in [(0, 3000), (0, 123)])
    assert bridge in city.file(manifest, MAP)
    assert bridge in json.dumps(json.loads(city.file(manifest, PATHS))["c0"])
    assert city.file(manifest, charger_file("c0", "html")).partition("points=")[2].count(",") > 6
    public = [path for path in manifest.files if not path.startswith("private/")]
    assert not any(home.encode() in city.history.run_file(manifest, path) for path in public)

    extract.unlink()
    assert same_tours(manifest, replay(city.history, manifest, Runner()))
    city.write("chargers", ROSTER[1:])
    call("forget", city.path, "c0")
    assert home not in city.file(manifest, PATHS) + city.file(manifest, MAP)


def test_runs_share_one_preparation_by_content_and_redo_a_damaged_one(
    extract, caplog, s3, s3_server
):
    def preparations():
        return caplog.text.count("step 1 of 3")

    caplog.set_level(logging.INFO)
    with ThreadPoolExecutor(2) as pool:
        assert {one.metric for one in pool.map(plan, [extract] * 2)} == {"osrm"}
    bucket, key = f"{s3}/town".removeprefix("s3://").split("/", 1)
    s3_server.client.put_object(Bucket=bucket, Key=key, Body=extract.read_bytes())
    assert (plan(f"{s3}/town").metric, preparations()) == ("osrm", 1)
    next(extract.parent.glob("cache/esca/streets/*/map.osrm.mldgr")).write_bytes(b"cut")
    assert (plan(extract).metric, preparations()) == ("osrm", 2)


def test_an_interrupted_preparation_is_not_used(extract, monkeypatch):
    running = OsrmInstallation.running

    def stop_at_the_last_step(self, program, *arguments, **options):
        if program == "osrm-customize":
            raise esca.EscaError("stopped")
        return running(self, program, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(OsrmInstallation, "running", stop_at_the_last_step)
        with pytest.raises(esca.EscaError, match="stopped"):
            plan(extract)
    assert plan(extract).metric == "osrm"


def test_the_router_dies_with_a_run_that_is_killed(extract):
    script = (
        "import sys, time; from esca.distances.routers import open_router\n"
        "from esca.settings import PlanSettings\n"
        "with open_router(PlanSettings(streets=sys.argv[1])): print(flush=True); time.sleep(99)"
    )
    with subprocess.Popen([sys.executable, "-c", script, extract], stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        [router] = [p for p in programs_in(extract.parent) if p.name() == "osrm-routed"]
        assert {one.laddr.ip for one in router.net_connections()} == {"127.0.0.1"}
        run.kill()
    eventually(lambda: not programs_in(extract.parent), "the router's end")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "town.osm: no such file"),
        (b"vehicle_id,lat,lon", "town.osm is not an OpenStreetMap extract"),
        (b'<osm version="0.6"><node id="1" lat', "osrm-extract could not use it"),
        (b'<osm version="0.6"></osm>', "osrm-extract could not use it"),
    ],
)
def test_a_file_that_is_no_map_is_refused(extract, content, message):
    extract.write_bytes(content) if content else extract.unlink()
    with pytest.raises(esca.InputError, match=message):
        plan(extract)


def test_the_wrong_region_and_missing_programs_are_refused(extract, monkeypatch):
    with pytest.raises(esca.InputError, match=r"on town\.osm finds no road near most"):
        plan(extract, FLEET.assign(lat=40), ROSTER.assign(lat=40))
    monkeypatch.setenv("ESCA_OSRM", str(extract.parent))
    with pytest.raises(esca.InputError, match="ESCA_OSRM names"):
        plan(extract)
    monkeypatch.delenv("ESCA_OSRM")
    monkeypatch.setattr("esca.distances.osrm_programs.find_spec", lambda name: None)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(esca.InputError, match=r"install esca\[streets\]"):
        plan(extract)
    monkeypatch.setenv("PATH", str(OSRM / "bin"))
    assert plan(extract).metric == "osrm"

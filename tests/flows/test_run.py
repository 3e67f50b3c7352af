"""`esca run`, as a user calls it, against a real Prefect server."""

import json
import shutil
import signal

import pandas as pd
import psutil
import pytest

from esca import run as run_alone
from tests.support.cities import City, random_fleet, random_roster
from tests.support.commands import call
from tests.support.programs import BIN, esca, eventually, family, is_alive, running, web_server

AS_OF = "2026-08-05T06:40:00Z"


@pytest.mark.slow
def test_the_demo_needs_nothing_and_makes_no_noise(tmp_path):
    done = esca("demo", cwd=tmp_path)
    assert (done.stderr, "above the best possible" in done.stdout) == ("", True)
    assert "every rule holds" in call("verify", tmp_path / "demo", "--city", "demo")


def test_columbus_to_s3_and_then_its_broken_export(data, tmp_path, s3, prefect):
    config, export = tmp_path / "columbus.toml", "columbus_scooters_20260805T063602Z.csv"
    shutil.copy(data / "fleets/columbus" / export, tmp_path)
    roster, zones = data / "benchmarks/columbus/chargers.csv", data / "zones/columbus.geojson"
    config.write_text(
        f"city = 'columbus'\nstore = '{s3}'\nchargers = '{roster}'\nzones = '{zones}'\n"
        "effort = 0.1\n"
        "[[fleets]]\nsource = '*.csv'\nmax_range_km = 45"
    )
    printed = esca("run", config, "--as-of", AS_OF, "--json").stdout
    manifest = json.loads(printed)
    totals = manifest["totals"]
    assert (totals["low_charge"], totals["assigned"], totals["chargers_used"]) == (161, 161, 27)
    assert sum(count["vehicles"] for count in manifest["inputs"][0]["operators"].values()) == 3455

    run = {"id": {"any_": [prefect.newest_run(config)["id"]]}}
    tasks = eventually(lambda: prefect.post("task_runs/filter", flow_runs=run), "the task runs")
    assert len({task["name"] for task in tasks}) == len(tasks)
    assert [task["name"] for task in tasks if not any(task["task_inputs"].values())] in (
        [],
        ["read roster and ledger"],
    )
    logs = prefect.post("logs/filter", logs={"flow_run_id": run["id"]})
    shown = prefect.post("artifacts/filter", flow_runs=run), logs, tasks
    assert any("161 of 161" in artifact["description"] for artifact in shown[0])
    assert any("private/map.html" in artifact["description"] for artifact in shown[0])
    assert not any(line["task_run_id"] and "Completed()" in line["message"] for line in shown[1])
    assert not any(str(lat) in json.dumps(shown) for lat in pd.read_csv(roster)["lat"])

    other = tmp_path / "other.toml"
    other.write_text("bound = false\n" + config.read_text().replace(s3, "out"))
    assert json.loads(run_alone(other, as_of=AS_OF).to_json())["tours"] == manifest["tours"]
    alone = call(
        "plan",
        tmp_path / export,
        "--chargers",
        roster,
        "--zones",
        zones,
        "--max-range-km",
        45,
        "--effort",
        0.1,
        "--no-bound",
        "--json",
        stdout=True,
    )
    assert [tour["distance_m"] for tour in json.loads(alone)["tours"]] == [
        t["distance_m"] for t in manifest["tours"]
    ]

    shutil.copy(
        data / "fleets/columbus/columbus_scooters_20260707T185411Z.csv",
        tmp_path / "x_20260805T0700Z.csv",
    )
    [message] = esca("run", config, "--as-of", "2026-08-05T07:05Z", expect=2).stderr.splitlines()
    assert "no usable battery charge" in message
    assert call("show", s3, "--city", "columbus", "--json", stdout=True) == printed
    call("verify", s3, "--city", "columbus")


@pytest.mark.slow
def test_a_mistyped_charger_is_refused_before_any_server_is_asked(city):
    done = esca(
        "run", city.path, "--off", "c11", expect=2, PREFECT_API_URL="http://127.0.0.1:9/api"
    )
    assert "Did you mean 'c1'" in done.stderr


@pytest.mark.parametrize(
    ("how", "number"), [("--prefect", signal.SIGINT), ("--no-prefect", signal.SIGTERM)]
)
def test_a_signal_stops_a_long_search_and_leaves_no_child(tmp_path, prefect, how, number):
    with web_server(lambda request: (200, "ok")) as (url, alerts):
        town = City(tmp_path, random_fleet(400), random_roster(100), effort=100, webhook_url=url)
        with running([BIN / "esca", "run", town.path, how], log := tmp_path / "log") as run:
            process = psutil.Process(run.pid)
            eventually(lambda: list(tmp_path.glob("out/fleet/*/*/*")), "the snapshot")
            spent = process.cpu_times().user
            eventually(lambda: process.cpu_times().user > spent + 3, "the search")
            everyone = family(run.pid)
            run.send_signal(number)
            assert run.wait(30) == 128 + number
    assert (any(map(is_alive, everyone)), town.history.head(), len(alerts)) == (False, None, 1)
    assert "Traceback" not in log.read_text()

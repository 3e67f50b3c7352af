"""Zone tasks on a Dask cluster."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pandas as pd
import pytest
from distributed import Client

from tests.support.cities import City
from tests.support.commands import call
from tests.support.programs import BIN, HOST, esca, eventually, free_port, running

QUIET = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]


def tours(printed):
    return [
        (t["charger_id"], [s["vehicle_id"] for s in t["stops"]])
        for t in json.loads(printed)["tours"]
    ]


def both_have_worked(address):
    with Client(address) as client:
        done = client.run(lambda dask_worker: dask_worker.state.executed_count).values()
    return sum(count > 2 for count in done) == 2


def test_dask_gives_the_local_plan_of_hamburg_though_a_worker_is_killed(data, tmp_path, prefect):
    case, zones, port = data / "benchmarks/hamburg", data / "zones/hamburg.geojson", free_port()
    address = f"tcp://{HOST}:{port}"
    fleet, roster = pd.read_csv(case / "scooters.csv"), pd.read_csv(case / "chargers.csv")
    town = City(tmp_path, fleet, roster, zones=str(zones), dask_address=address, effort=0.03)
    with ExitStack() as stack, ThreadPoolExecutor() as pool:
        stack.enter_context(
            running([BIN / "dask", "scheduler", "--port", port, *QUIET], tmp_path / "scheduler.log")
        )
        logs = [tmp_path / f"worker{n}.log" for n in range(2)]
        command = [BIN / "dask", "worker", address, "--nthreads", 1, "--no-nanny", *QUIET]
        workers = [stack.enter_context(running(command, log, cwd="/")) for log in logs]
        run = pool.submit(esca, "run", town.path, "--json")
        eventually(
            lambda: run.done() or both_have_worked(address),
            "both to work",
        )
        workers[0].kill()
        assert not run.done(), run.result().stderr
        on_dask = tours(run.result().stdout)
    local = call(
        "plan",
        tmp_path / "zip.csv",
        "--chargers",
        case / "chargers.csv",
        "--zones",
        zones,
        "--effort",
        0.03,
        "--no-bound",
        "--json",
        stdout=True,
    )
    assert (on_dask, len(on_dask)) == (tours(local), 129)


@pytest.mark.slow
def test_a_scheduler_without_esca_gets_one_line_from_check(tmp_path):
    port, hidden = free_port(), tmp_path / "hide.py"
    hidden.write_text(
        "import importlib.metadata as m\nm.Distribution.discover = lambda **_: iter(())"
    )
    town = City(tmp_path, dask_address=(address := f"tcp://{HOST}:{port}"))
    scheduler = [BIN / "dask", "scheduler", "--port", port, "--preload", hidden, *QUIET]
    worker = [BIN / "dask", "worker", address, "--nthreads", 1, "--no-nanny", *QUIET]
    with running(scheduler, tmp_path / "a.log"), running(worker, log := tmp_path / "b.log"):
        eventually(lambda: "Registered" in log.read_text(), "the worker")
        [line] = esca("check", town.path, expect=1).stderr.splitlines()
    assert "lacks esca" in line

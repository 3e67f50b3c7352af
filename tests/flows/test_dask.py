"""More than one machine: a Dask cluster, and a work pool's worker that has only the wheel."""

import json
import shlex
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
import yaml

from esca.store.backends.opening import open_store
from tests.support.cities import ROOT, City
from tests.support.programs import BIN, HOST, esca, eventually, free_port, running

QUIET = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]


def tours(done):
    return [
        (t["charger_id"], [s["vehicle_id"] for s in t["stops"]])
        for t in json.loads(done.stdout)["tours"]
    ]


def test_dask_gives_the_local_plan_of_hamburg_though_a_worker_is_killed(data, tmp_path, prefect):
    case, zones, port = data / "benchmarks/hamburg", data / "zones/hamburg.geojson", free_port()
    address = f"tcp://{HOST}:{port}"
    fleet, roster = pd.read_csv(case / "scooters.csv"), pd.read_csv(case / "chargers.csv")
    town = City(tmp_path, fleet, roster, zones=str(zones), dask_address=address, effort=0.1)
    with ExitStack() as stack, ThreadPoolExecutor() as pool:
        stack.enter_context(
            running([BIN / "dask", "scheduler", "--port", port, *QUIET], tmp_path / "scheduler.log")
        )
        logs = [tmp_path / f"worker{n}.log" for n in range(2)]
        command = [BIN / "dask", "worker", address, "--nthreads", 1, "--no-nanny", *QUIET]
        workers = [stack.enter_context(running(command, log, cwd="/")) for log in logs]
        run = pool.submit(esca, "run", town.path, "--json")
        eventually(
            lambda: run.done() or all(log.read_text().count("Completed") > 2 for log in logs),
            "both to work",
        )
        workers[0].kill()
        assert not run.done(), run.result().stderr
        on_dask = tours(run.result())
    local = esca(
        "plan",
        tmp_path / "zip.csv",
        "--chargers",
        case / "chargers.csv",
        "--zones",
        zones,
        "--effort",
        0.1,
        "--no-bound",
        "--json",
    )
    assert (on_dask, len(on_dask)) == (tours(local), 129)


@pytest.fixture
def wheel_python(tmp_path):
    """A new environment with our wheel, which borrows only the dependencies from this one."""
    source, venv = tmp_path / "source", tmp_path / "venv"
    shutil.copytree(
        ROOT,
        source,
        ignore=shutil.ignore_patterns(".*", "build", "demo", "*.egg-info", "__pycache__"),
    )
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", tmp_path, source],
        check=True,
    )
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    python = venv / "bin/python"
    subprocess.run(
        [*pip, "--python", python, "install", "--no-deps", "--no-index", *tmp_path.glob("*.whl")],
        check=True,
    )
    [packages] = venv.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(source)
    assert (packages / "esca_contracts/manifest.schema.json").exists()
    return python


def test_the_compose_files_worker_publishes_from_a_wheel_and_skips_missed_runs(
    tmp_path, s3, prefect, wheel_python
):
    town = City(tmp_path / "city", city="pooled", schedule="0 * * * *", store=f"{s3}/store")
    open_store(s3).write(
        {f"config/{path.name}": path.read_bytes() for path in town.folder.iterdir()}
    )
    worker = shlex.split(
        yaml.safe_load((ROOT / "infra/compose.yaml").read_text())["services"]["worker"]["command"]
    )
    pool = worker[worker.index("--pool") + 1]
    assert "prefect worker start" in esca("deploy", town.path, "--pool", pool, expect=2).stderr

    log = tmp_path / "worker.log"
    with running(
        [wheel_python, "-m", *worker], log, cwd=tmp_path, PREFECT_WORKER_QUERY_SECONDS="1"
    ):
        eventually(lambda: prefect.post("work_pools/filter"), "the pool")
        esca("deploy", f"{s3}/config/city.toml", "--pool", pool)
        history, deployment = town.history, prefect.deployment("pooled")
        shutil.rmtree(town.folder)
        # What the schedule would have left after an outage of three hours.
        now = datetime.now(UTC)
        outage = {"start_time": now - timedelta(hours=3), "end_time": now}
        prefect.post(
            f"deployments/{deployment}/schedule",
            **{k: t.isoformat() for k, t in outage.items()},
            min_runs=3,
            max_runs=3,
        )
        eventually(lambda: prefect.runs(deployment, "Completed"), "the pooled run")
    assert len(list(history.published())) == 1
    assert len(prefect.runs(deployment, "Skipped")) >= 2  # three, if an hour struck meanwhile

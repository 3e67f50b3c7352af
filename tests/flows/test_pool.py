"""infra/compose.yaml as plain processes: PostgreSQL, the server, and a worker with our wheel."""

import json
import shlex
import shutil
import subprocess
import sys
import sysconfig
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import httpx
import pytest
import yaml

from esca.store.backends.opening import open_store
from esca.store.history import History
from tests.flows.conftest import SHORT_TIMEOUTS, Feed, Prefect
from tests.support.cities import ROOT, City
from tests.support.postgres import postgres
from tests.support.programs import (
    BIN,
    HOST,
    answers,
    esca,
    eventually,
    family,
    free_port,
    kill,
    running,
    web_server,
)

SERVICES = yaml.safe_load((ROOT / "infra/compose.yaml").read_text())["services"]
WORKER = shlex.split(SERVICES["worker"]["command"])
POOL = WORKER[WORKER.index("--pool") + 1]


@pytest.fixture
def wheel_python(tmp_path):
    """A new environment with our wheel, which borrows only the dependencies from this one."""
    source, venv = tmp_path / "source", tmp_path / "venv"
    shutil.copytree(
        ROOT,
        source,
        ignore=shutil.ignore_patterns(
            ".*", "build", "demo", "*.egg-info", "__pycache__", "node_modules"
        ),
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


@pytest.fixture
def prefect(tmp_path, monkeypatch):
    port, service = free_port(), SERVICES["prefect"]
    command = service["command"].replace("0.0.0.0", HOST).replace("4200", str(port)).split()
    with postgres() as database:
        variables = {
            name: str(value).replace("${POSTGRES_PASSWORD:?}@postgres", f"x@{database}")
            for name, value in service["environment"].items()
        }
        variables |= {
            "PREFECT_HOME": str(tmp_path),
            "PREFECT_UI_STATIC_DIRECTORY": str(tmp_path / "ui"),
        }
        with running([BIN / command[0], *command[1:]], tmp_path / "server.log", **variables):
            server = Prefect(port)
            eventually(lambda: answers(f"{server.url}/health"), "the Prefect server")
            monkeypatch.setenv("PREFECT_API_URL", server.url)
            yield server
    assert not (tmp_path / "prefect.db").exists()


def test_a_pool_skips_missed_runs_follows_a_rename_and_outlasts_its_worker(
    tmp_path, s3, prefect, wheel_python
):
    with ExitStack() as stack:
        feed, config = Feed(), f"{s3}/config/city.toml"
        webhook, alerts = stack.enter_context(web_server(lambda request: (200, "ok")))
        town = City(
            tmp_path / "city",
            city="pooled",
            schedule="0 0 * * *",
            store=f"{s3}/store",
            webhook_url=webhook,
        )
        feed.serve_to(town, stack.enter_context(web_server(feed.answer))[0])
        open_store(s3).write({f"config/{p.name}": p.read_bytes() for p in town.folder.iterdir()})
        history, text = town.history, town.path.read_text()
        shutil.rmtree(town.folder)
        assert "prefect worker start" in esca("deploy", config, "--pool", POOL, expect=2).stderr

        def start_worker(**environment):
            command, log = [wheel_python, "-m", *WORKER], tmp_path / "worker.log"
            return stack.enter_context(
                running(command, log, cwd=tmp_path, PREFECT_WORKER_QUERY_SECONDS="2", **environment)
            )

        worker = start_worker()
        eventually(lambda: prefect.post("work_pools/filter"), "the pool")
        esca("deploy", config, "--pool", POOL)
        deployment, now = prefect.deployment("pooled"), datetime.now(UTC)
        # What the schedule would have left after an outage of four days.
        outage = {"start_time": (now - timedelta(days=4)).isoformat(), "end_time": now.isoformat()}
        prefect.post(f"deployments/{deployment}/schedule", **outage, min_runs=4, max_runs=4)
        eventually(
            lambda: len(prefect.runs(deployment, "Completed", "Skipped")) == 4, "the missed runs"
        )
        plans = len(list(history.published()))
        assert plans == len(prefect.runs(deployment, "Completed")) < 3

        open_store(s3).write({"config/city.toml": text.replace('"pooled"', '"renamed"').encode()})
        # Only now, or the four slow starts above would each set off the recovery flow.
        redeployed = esca("deploy", config, "--pool", POOL, **SHORT_TIMEOUTS)
        assert "Paused esca/pooled" in redeployed.stdout
        assert httpx.get(f"{prefect.url}/deployments/{deployment}").json()["paused"]

        deployment, history = prefect.deployment("renamed"), History(history.store, "renamed")
        feed.hold()
        run = prefect.start(deployment)
        eventually(feed.asked.is_set, "the run to ask for the export")
        kill(family(worker.pid))
        feed.open.set()
        start_worker(**SHORT_TIMEOUTS)
        eventually(history.head, "the next plan")
        assert prefect.state(run) == "Crashed"
        assert "crashed" in json.loads(alerts[-1].body)["text"]

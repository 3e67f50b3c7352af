"""infra/compose.yaml as plain processes: PostgreSQL, the server, and a worker with our wheel."""

import shlex
import shutil
import subprocess
import sys
import sysconfig
from contextlib import ExitStack

import pytest
import yaml

from esca.store.backends.opening import open_store
from esca_flows.recovery import automations
from esca_flows.recovery.timeouts import TIMEOUTS
from tests.flows.conftest import SHORT_TIMEOUTS, Feed, Prefect
from tests.support.cities import ROOT, City
from tests.support.commands import call
from tests.support.postgres import postgres
from tests.support.programs import (
    BIN,
    HOST,
    answers,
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


def test_a_pool_plans_from_s3_and_outlasts_its_worker(
    tmp_path, s3, prefect, client, wheel_python, webhook, monkeypatch
):
    with ExitStack() as stack:
        feed, config = Feed(), f"{s3}/config/city.toml"
        town = City(tmp_path / "city", store=f"{s3}/store", webhook_url=webhook.url)
        feed.serve_to(town, stack.enter_context(web_server(feed.answer))[0])
        open_store(s3).write({f"config/{p.name}": p.read_bytes() for p in town.folder.iterdir()})
        history = town.history
        shutil.rmtree(town.folder)
        assert "prefect worker start" in call("deploy", config, "--pool", POOL, expect=2)

        def start_worker():
            command, log = [wheel_python, "-m", *WORKER], tmp_path / "worker.log"
            environment = SHORT_TIMEOUTS | {"PREFECT_WORKER_QUERY_SECONDS": "1"}
            return stack.enter_context(running(command, log, cwd=tmp_path, **environment))

        worker = start_worker()
        eventually(lambda: prefect.post("work_pools/filter"), "the pool")
        monkeypatch.setattr(automations, "TIMEOUTS", TIMEOUTS._replace(automation_silence_s=20))
        call("deploy", config, "--pool", POOL)
        feed.hold()
        run = prefect.start(prefect.deployment("town"))
        eventually(feed.asked.is_set, "the run to ask for the export")
        kill(family(worker.pid))
        feed.open.set()
        start_worker()
        eventually(history.head, "the next plan")
        assert prefect.state(run) == "Crashed"
        assert ["crashed" in alert for alert in webhook.alerts] == [True]

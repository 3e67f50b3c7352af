import fcntl
import json
import sys
import threading
from contextlib import ExitStack, contextmanager

import pytest

from esca_flows.recovery.timeouts import OVERRIDE_VARIABLE
from esca_flows.server.starting import PERSISTENT_SETTINGS
from tests.support.cities import random_fleet
from tests.support.programs import HOST, HTTP, answers, eventually, free_port, running

BUSY = 503  # while SQLite is locked, the server asks its clients to try again
# For the processes that must notice a dead run. A live run would have to miss ten heartbeats.
SHORT_TIMEOUTS = {
    OVERRIDE_VARIABLE: json.dumps(
        {
            "heartbeat_interval_s": 1,
            "poll_interval_s": 1,
            "max_poll_gap_s": 5,
            "max_silence_s": 10,
            "automation_silence_s": 20,
        }
    )
}


class Prefect:
    """A real server's REST API."""

    def __init__(self, port):
        self.ui = f"http://{HOST}:{port}"
        self.url = f"{self.ui}/api"

    def post(self, path, **body):
        def answer():
            reply = HTTP.post(f"{self.url}/{path}", json=body)
            return reply if reply.status_code != BUSY else None

        return eventually(answer, "a free server").raise_for_status().json()

    def deployment(self, city):
        def registered():
            return HTTP.get(f"{self.url}/deployments/name/esca/{city}").json().get("id")

        return eventually(registered, f"the deployment of {city}")

    def runs(self, deployment, *states):
        wanted = {"deployment_id": {"any_": [deployment]}, "state": {"name": {"any_": states}}}
        return self.post("flow_runs/filter", flow_runs=wanted)

    def start(self, deployment, **body):
        return self.post(f"deployments/{deployment}/create_flow_run", **body)["id"]

    def state(self, run):
        return HTTP.get(f"{self.url}/flow_runs/{run}").json().get("state_name")

    def newest_run(self, config):
        flows = {"name": {"any_": ["esca-run"]}}
        runs = self.post("flow_runs/filter", sort="START_TIME_DESC", flows=flows)
        return next(run for run in runs if run["parameters"].get("config") == str(config))


class Feed:
    """An export over HTTP that can be held back, which keeps a run in mid-run."""

    def __init__(self):
        self.asked, self.open = threading.Event(), threading.Event()
        self.open.set()

    def answer(self, request):
        self.asked.set()
        self.open.wait(120)
        return 200, random_fleet(20).to_csv(index=False)

    def hold(self):
        self.asked.clear()
        self.open.clear()

    def serve_to(self, city, url):
        city.path.write_text(
            city.path.read_text().replace('"zip.csv"', f'"{url}"\ntimeout_seconds = 120')
        )


@contextmanager
def prefect_process(home):
    """The server that `esca serve` would start. Yields its port."""
    port = free_port()
    command = [sys.executable, "-m", "esca_flows.server.process", HOST, port]
    folders = {"PREFECT_HOME": str(home), "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui")}
    with running(command, home / "log", **PERSISTENT_SETTINGS, **folders) as process:
        health = f"{Prefect(port).url}/health"
        eventually(lambda: process.poll() or answers(health), "the Prefect server")
        assert process.poll() is None, (home / "log").read_text()
        yield port


@pytest.fixture(scope="session")
def prefect_server(request, tmp_path_factory):
    """One server for all xdist workers. The first to ask starts it, and stops it after the rest."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if hasattr(request.config, "workerinput") else folder
    port_file, owned = folder / "prefect.port", ExitStack()

    def stop():
        with file_lock(folder / "prefect.users", fcntl.LOCK_EX):
            port_file.unlink()
            owned.close()

    with file_lock(folder / "prefect.users", fcntl.LOCK_SH):
        with file_lock(folder / "prefect.start", fcntl.LOCK_EX):
            if not port_file.exists():
                port = owned.enter_context(prefect_process(tmp_path_factory.mktemp("prefect")))
                port_file.write_text(str(port))
                request.config.add_cleanup(stop)
        yield Prefect(int(port_file.read_text()))


@contextmanager
def file_lock(path, mode):
    with path.open("w") as file:
        fcntl.flock(file, mode)
        yield


@pytest.fixture
def prefect(prefect_server, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_server.url)
    return prefect_server

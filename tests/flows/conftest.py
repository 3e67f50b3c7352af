import json
import sys
import threading
from contextlib import contextmanager

import pytest

from esca_flows.recovery.timeouts import OVERRIDE_VARIABLE
from esca_flows.server.starting import PERSISTENT_SETTINGS
from tests.support.cities import random_fleet
from tests.support.programs import HOST, HTTP, answers, eventually, free_port, running, web_server
from tests.support.sharing import shared_server

BUSY = 503  # while SQLite is locked, the server asks its clients to try again
# For the processes that must notice a dead run. A live run would have to miss ten heartbeats.
SHORT_TIMEOUTS = {
    OVERRIDE_VARIABLE: json.dumps(
        {
            "heartbeat_interval_s": 1,
            "poll_interval_s": 1,
            "max_poll_gap_s": 5,
            "max_silence_s": 10,
            "hook_wait_s": 3,
        }
    )
}


class Prefect:
    """A real server's REST API."""

    def __init__(self, port, auth=None):
        self.auth = auth
        self.ui = f"http://{HOST}:{port}"
        self.url = f"{self.ui}/api"

    def request(self, method, path, **body):
        def answer():
            reply = HTTP.request(method, f"{self.url}/{path}", json=body, auth=self.auth)
            return reply if reply.status_code != BUSY else None

        return eventually(answer, "a free server")

    def get(self, path):
        return self.request("GET", path).json()

    def post(self, path, **body):
        reply = self.request("POST", path, **body)
        return reply.raise_for_status().json() if reply.content else None

    def of_run(self, kind, run):
        """Return a run's "task_runs" or "artifacts"."""
        return self.post(f"{kind}/filter", flow_runs={"id": {"any_": [str(run)]}})

    def log(self, run):
        lines = self.post("logs/filter", logs={"flow_run_id": {"any_": [str(run)]}})
        return "\n".join(line["message"] for line in lines)

    def set_state(self, run, kind, **state):
        self.post(f"flow_runs/{run}/set_state", state={"type": kind, **state}, force=True)

    def deployment(self, city):
        def registered():
            return self.get(f"deployments/name/esca/{city}").get("id")

        return eventually(registered, f"the deployment of {city}")

    def runs(self, deployment, *states):
        wanted = {"deployment_id": {"any_": [deployment]}, "state": {"name": {"any_": states}}}
        return self.post("flow_runs/filter", flow_runs=wanted)

    def start(self, deployment, **body):
        return self.post(f"deployments/{deployment}/create_flow_run", **body)["id"]

    def state(self, run):
        return self.get(f"flow_runs/{run}").get("state_name")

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
    def start():
        return prefect_process(tmp_path_factory.mktemp("prefect"))

    with shared_server("prefect", start, request, tmp_path_factory) as port:
        yield Prefect(port)


@pytest.fixture
def prefect(prefect_server, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_server.url)
    return prefect_server


@pytest.fixture
def client(prefect):
    """A client of the shared server. Flows called in this process use that server too."""
    from prefect import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from esca_flows.commands import flush_prefect

    with temporary_settings({PREFECT_API_URL: prefect.url}), get_client(sync_client=True) as client:
        yield client
        flush_prefect()


class Webhook:
    """Records alerts. While `open` is cleared, whoever sends one is kept waiting."""

    def __init__(self):
        self.alerts, self.open, self.url = [], threading.Event(), ""
        self.open.set()

    def answer(self, request):
        self.alerts.append(json.loads(request.body)["text"])
        self.open.wait(120)
        return 200, "ok"


@pytest.fixture
def webhook():
    hook = Webhook()
    with web_server(hook.answer) as (hook.url, _):
        yield hook

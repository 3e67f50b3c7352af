import sys
import threading

import pytest

from tests.support.cities import random_fleet
from tests.support.programs import BIN, HOST, HTTP, answers, eventually, free_port, running

BUSY = 503  # while SQLite is locked, the server asks its clients to try again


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

    def newest_run(self):
        return self.post(
            "flow_runs/filter", sort="START_TIME_DESC", flows={"name": {"any_": ["esca-run"]}}
        )[0]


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


@pytest.fixture(scope="module")
def prefect_server(tmp_path_factory):
    home, port = tmp_path_factory.mktemp("prefect"), free_port()
    server = Prefect(port)
    command = [
        sys.executable,
        BIN / "prefect",
        "server",
        "start",
        "--host",
        HOST,
        "--port",
        port,
        "--no-ui",
    ]
    with running(command, home / "log", PREFECT_HOME=str(home)):
        eventually(lambda: answers(f"{server.url}/health"), "the Prefect server")
        yield server


@pytest.fixture
def prefect(prefect_server, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_server.url)
    return prefect_server

import sys

import httpx
import pytest

from tests.support.programs import BIN, HOST, answers, eventually, free_port, running

BUSY = 503  # while SQLite is locked, the server asks its clients to try again


class Prefect:
    """A real server's REST API."""

    def __init__(self, port):
        self.ui = f"http://{HOST}:{port}"
        self.url = f"{self.ui}/api"

    def post(self, path, **body):
        def answer():
            reply = httpx.post(f"{self.url}/{path}", json=body, timeout=60)
            return reply if reply.status_code != BUSY else None

        return eventually(answer, "a free server").raise_for_status().json()

    def deployment(self, city):
        def registered():
            return (
                httpx.get(f"{self.url}/deployments/name/esca/{city}", timeout=60).json().get("id")
            )

        return eventually(registered, f"the deployment of {city}")

    def runs(self, deployment, *states):
        wanted = {"deployment_id": {"any_": [deployment]}, "state": {"name": {"any_": states}}}
        return self.post("flow_runs/filter", flow_runs=wanted)

    def newest_run(self):
        return self.post(
            "flow_runs/filter", sort="START_TIME_DESC", flows={"name": {"any_": ["esca-run"]}}
        )[0]


@pytest.fixture(scope="session")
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

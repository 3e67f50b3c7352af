"""`esca serve` with its own server, as processes are killed. Each test leaves it working."""

import json
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import httpx
import pytest

from tests.flows.conftest import SHORT_TIMEOUTS, Feed, Prefect
from tests.support.cities import City
from tests.support.programs import (
    BIN,
    answers,
    esca,
    eventually,
    family,
    free_port,
    is_alive,
    kill,
    running,
    web_server,
)

pytestmark = pytest.mark.slow
LOGIN = "admin", "s3cret"


class Served:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.port, self.feed = folder, stack, free_port(), Feed()
        webhook, self.requests = stack.enter_context(web_server(lambda request: (200, "ok")))
        self.city, self.prefect = City(folder, webhook_url=webhook), Prefect(self.port, LOGIN)
        self.url = stack.enter_context(web_server(self.feed.answer))[0]
        self.feed.serve_to(self.city, self.url)
        self.start()

    def start(self, **environment):
        log, command = (
            self.folder / "log",
            [BIN / "esca", "serve", self.city.path, "--port", self.port],
        )
        home = str(self.folder / "home")
        self.serve = self.stack.enter_context(
            running(
                command,
                log,
                PREFECT_HOME=home,
                PREFECT_RUNNER_POLL_FREQUENCY="1",
                PREFECT_SERVER_API_AUTH_STRING=":".join(LOGIN),
                **environment,
            )
        )
        eventually(lambda: "UI is at" in log.read_text() or self.serve.poll(), "esca serve")
        assert self.serve.poll() is None, log.read_text()
        self.deployment = self.prefect.deployment(self.city.settings["city"])

    def backdate(self, run):
        """While the server is down: make it seem that the run has been in its state for an hour."""
        earlier = "strftime('%Y-%m-%d %H:%M:%f000', 'now', '-1 hour')"
        with closing(sqlite3.connect(self.folder / "home/prefect.db")) as database, database:
            database.execute(
                f"UPDATE flow_run SET expected_start_time = {earlier} WHERE id = ?", [run]
            )
            database.execute(
                f"UPDATE flow_run_state SET timestamp = {earlier} WHERE flow_run_id = ?", [run]
            )

    def in_mid_run(self, **parameters):
        self.feed.hold()
        self.requests.clear()
        self.plans_before = self.plans()
        run = self.prefect.start(self.deployment, parameters=parameters)
        eventually(self.feed.asked.is_set, "the run to ask for the export")
        return run

    def processes(self, word):
        return [
            p for p in family(self.serve.pid)[1:] if is_alive(p) and word in " ".join(p.cmdline())
        ]

    def plans(self):
        return len(list(self.city.history.published())) if self.city.history.head() else 0

    def next_plan(self):
        self.feed.open.set()
        eventually(lambda: self.plans() > self.plans_before, "the next plan")
        eventually(lambda: not self.prefect.runs(self.deployment, "Running"), "the run's end")
        return self.city.history.latest()

    def alerts(self):
        return [json.loads(request.body)["text"] for request in self.requests]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with ExitStack() as stack:
        yield Served(tmp_path_factory.mktemp("served"), stack)


def test_the_server_has_its_ui_and_settings_and_takes_runs_side_by_side(served):
    assert "<html" in httpx.get(f"{served.prefect.ui}/v2/").text
    settings = served.prefect.get("admin/settings")["server"]
    assert settings["ui"]["api_url"] == "/api"
    assert "flow_runs" in settings["services"]["db_vacuum"]["enabled"]
    # Each reads and then writes, so side by side SQLite would refuse many of them.
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2099-01-01T00:00:00Z"}}
    later = {"state": state, "parameters": {"effort": None}}
    with httpx.Client(timeout=60, auth=LOGIN) as client, ThreadPoolExecutor(4) as pool:
        address = f"{served.prefect.url}/deployments/{served.deployment}/create_flow_run"
        replies = pool.map(lambda _: client.post(address, json=later), range(20))
        assert {reply.status_code for reply in replies} == {201}


def test_after_the_run_alone_is_killed(served):
    run = served.in_mid_run()
    kill(served.processes("prefect.engine"))
    served.next_plan()
    assert served.prefect.state(run) == "Crashed"
    assert ["Another starts in its place" in alert for alert in served.alerts()] == [True]


def test_after_the_server_alone_is_killed(served):
    served.in_mid_run()
    kill(served.processes("server.process"))
    eventually(lambda: answers(f"{served.prefect.url}/health"), "the new server")
    served.next_plan()
    served.in_mid_run()
    assert served.next_plan().totals.assigned == 20


def test_runs_take_turns_and_cancel_ends_one_with_its_process(served):
    first = served.in_mid_run()
    [process] = served.processes("prefect.engine")
    second = served.prefect.start(served.deployment)
    eventually(lambda: "Waiting for" in served.prefect.log(second), "its wait")
    served.prefect.post(f"flow_runs/{first}/set_state", state={"type": "CANCELLING"})
    eventually(lambda: not is_alive(process), "its process to end", seconds=25)
    served.next_plan()
    assert [served.prefect.state(run) for run in (first, second)] == ["Cancelled", "Completed"]
    assert served.alerts() == []
    eventually(lambda: "nothing was published" in served.prefect.log(first), "its last line")
    assert "Crash" not in served.prefect.log(first)


def test_deleting_a_run_ends_its_process(served):
    run = served.in_mid_run()
    processes = served.processes("prefect.engine")
    served.prefect.request("DELETE", f"flow_runs/{run}").raise_for_status()
    eventually(lambda: not any(map(is_alive, processes)), "its process to end", seconds=25)
    assert (served.plans(), served.alerts()) == (served.plans_before, [])


def test_a_run_without_the_password_gives_one_line_and_an_alert(served):
    served.requests.clear()
    done = esca("run", served.city.path, expect=2, PREFECT_API_URL=served.prefect.url)
    [[line], [alert]] = done.stderr.splitlines(), served.alerts()
    assert ("Set PREFECT_API_AUTH_STRING" in line, "refuses the login" in alert) == (True, True)


def test_after_a_power_cut_dead_runs_are_crashed_told_and_replaced(served):
    run = served.in_mid_run(threshold_pct=17)
    pending = {"type": "PENDING"}
    stranded = served.prefect.start(served.deployment, state=pending, parameters={"dry_run": True})
    # The slot that the first release set, as a dead run would have kept it.
    path = f"deployments/{served.deployment}"
    served.prefect.request("PATCH", path, concurrency_limit=1).raise_for_status()
    served.prefect.post(
        "v2/concurrency_limits/increment", names=[f"deployment:{served.deployment}"], slots=1
    )
    kill(family(served.serve.pid))
    served.backdate(stranded)
    served.start(**SHORT_TIMEOUTS)
    assert served.next_plan().settings["threshold_pct"] == 17
    assert served.prefect.state(run) == "Crashed"
    [alert] = served.alerts()
    assert "crashed. Its process died" in alert
    eventually(lambda: served.prefect.state(stranded) == "Crashed", "the stranded run's end")


def test_sigterm_leaves_no_child_and_a_restart_makes_the_plan_that_was_missed(served):
    served.in_mid_run()
    everyone = family(served.serve.pid)
    served.serve.send_signal(signal.SIGTERM)
    assert served.serve.wait(25) == 0
    eventually(lambda: not any(map(is_alive, everyone)), "all to end", seconds=10)
    assert not answers(served.prefect.url)
    assert ["was stopped before the run" in alert for alert in served.alerts()] == [True]

    served.feed.open.set()
    served.city.configure(schedule="0 0 1 1 *", store="other")
    served.city.run(-24 * 365)
    served.feed.serve_to(served.city, served.url)
    served.plans_before = 1
    served.start()
    served.next_plan()
    assert "-01-01 00:00 UTC is missing" in served.alerts()[-1]

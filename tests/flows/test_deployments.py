"""Registering, the form, the watchdog and the schedule monitor, against the shared server."""

import json
import threading
import uuid
from datetime import UTC, datetime, timedelta

import pytest
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.flow_engine import run_flow

from esca.dispatch.config import load_config
from esca_flows import serving
from esca_flows.commands import flush_prefect
from esca_flows.deployments import deployed
from esca_flows.recovery import schedules, watchdog
from esca_flows.recovery.cancelling import RUN_ID_LABEL
from esca_flows.recovery.pausing import pause_until_registered
from esca_flows.recovery.timeouts import TIMEOUTS
from esca_flows.registering import deployment_for, finish_registering
from tests.support.cities import City
from tests.support.commands import call
from tests.support.programs import eventually


class Deployed:
    """A city with a deployment whose runs nothing picks up."""

    def __init__(self, folder, client, webhook):
        self.client, self.name = client, f"town-{uuid.uuid4().hex[:8]}"
        self.city = City(folder, city=self.name, schedule="0 0 1 1 *", webhook_url=webhook.url)
        self.config = load_config(str(self.city.path))
        self.register()

    def register(self):
        address = str(self.city.path)
        self.id = deployment_for(self.client, address, self.config).apply()
        finish_registering(self.client, self.id, address)

    def read(self):
        return self.client.read_deployment(self.id)

    def execute(self, run):
        flow_run = self.client.read_flow_run(run)
        return run_flow(deployed, flow_run, flow_run.parameters, return_type="state")

    def switch_schedule_off(self):
        self.client.update_deployment_schedule(self.id, self.read().schedules[0].id, active=False)


@pytest.fixture
def town(tmp_path, client, webhook, monkeypatch):
    no_waiting = TIMEOUTS._replace(
        poll_interval_s=0, max_pending_s=0, hook_wait_s=0, alert_interval_s=0
    )
    for module in (watchdog, schedules):
        monkeypatch.setattr(module, "TIMEOUTS", no_waiting)
    return Deployed(tmp_path, client, webhook)


def test_the_form_refuses_what_it_can_and_forgives_the_rest(town, prefect, webhook):
    for parameters in (
        {"threshold_pct": 101},
        {"threshold_pct": "many"},
        {"skip_hours": 1000},
        {"assign": ["K7X2"]},
    ):
        path = f"deployments/{town.id}/create_flow_run"
        assert prefect.request("POST", path, parameters=parameters).is_client_error, parameters

    form = {"chargers_off": ["c2, c3", "C4 ", ""], "assign": [""], "effort": None}
    manifest = town.execute(prefect.start(town.id, parameters=form)).result()
    assert not {tour.charger_id for tour in manifest.tours} & {"c2", "c3", "c4"}
    request = json.loads(town.city.file(manifest, "private/inputs/request.json"))
    assert request["chargers_off"] == ["c2", "c3", "c4"]

    form = {"chargers_off": ["c1"], "chargers_back": ["c1"]}
    state = town.execute(prefect.start(town.id, parameters=form))
    assert (state.name, webhook.alerts) == ("Refused", [])
    assert state.message.startswith("c1 cannot be in both chargers_off and chargers_back. Keep")


def test_a_schedule_that_is_switched_off_stays_off_and_is_not_made_up_for(town, prefect, webhook):
    town.city.run(-24 * 365)
    town.switch_schedule_off()
    pause_until_registered(town.client, town.read())
    town.register()
    schedules.start_missed_run(town.client, town.id, town.config)
    assert (town.read().paused, [one.active for one in town.read().schedules]) == (False, [False])
    assert (prefect.runs(str(town.id), "Scheduled", "Late"), webhook.alerts) == ([], [])


def test_a_users_pause_outlasts_a_restart_and_that_of_an_earlier_release_does_not(town, prefect):
    town.client.pause_deployment(town.id)
    pause_until_registered(town.client, town.read())
    town.register()
    assert town.read().paused
    prefect.request("PATCH", f"deployments/{town.id}", version="3f2a").raise_for_status()
    town.register()
    assert not town.read().paused


@pytest.mark.parametrize("paused", [True, False])
def test_a_plan_that_comes_due_while_switched_off_gives_one_alert(
    town, webhook, monkeypatch, paused
):
    monitor = schedules.ScheduleMonitor(town.client, {town.id: town.config})
    town.client.pause_deployment(town.id) if paused else town.switch_schedule_off()
    monitor.check()
    assert webhook.alerts == []
    monkeypatch.setattr(schedules, "last_due", lambda schedule, zone, now: now)
    monitor.check()
    monitor.check()
    assert ["is paused" in alert for alert in webhook.alerts] == [True]


def test_a_crash_that_a_worker_reports_is_alerted_and_replaced_once(town, prefect, webhook):
    run = prefect.start(town.id, job_variables={"image": "esca:7"}, parameters={"fresh": True})
    prefect.set_state(run, "CRASHED", message="Exited with status 137.")
    for _ in range(2):
        watchdog.Watchdog(town.client, [town.id]).watch_until_settled()
    [alert] = webhook.alerts
    assert "status 137. Another starts in its place. Chargers have no plan yet." in alert
    [replacement] = (r for r in prefect.runs(str(town.id), "Scheduled") if not r["auto_scheduled"])
    assert (replacement["parameters"], replacement["job_variables"]) == (
        {"fresh": True},
        {"image": "esca:7"},
    )


def test_a_run_that_waits_for_its_pod_is_alive_and_one_given_up_does_not_plan(town, prefect):
    pod = prefect.start(town.id, state={"type": "PENDING", "name": "InfrastructurePending"})
    stuck = prefect.start(town.id, state={"type": "PENDING"})
    dog = watchdog.Watchdog(town.client, [town.id])
    dog.check_runs()
    assert [str(run.id) for run in dog.check_runs()] == [pod]
    assert prefect.state(stuck) == "Crashed"
    assert (town.execute(stuck).name, town.city.history.head()) == ("Skipped", None)


def test_a_cancelled_run_is_completed_if_its_plan_is_out(town, prefect):
    manifest = town.city.run()
    town.city.run(1)
    out, stopped = (
        prefect.start(town.id, labels={RUN_ID_LABEL: run_id}, state={"type": "CANCELLED"})
        for run_id in (manifest.run_id, f"{manifest.run_id[:17]}00000000")
    )
    for _ in range(2):
        watchdog.Watchdog(town.client, [town.id]).review_ended_runs()
    flush_prefect()
    assert [prefect.state(run) for run in (out, stopped)] == ["Completed", "Cancelled"]
    assert prefect.log(stopped).count("nothing was published. Chargers have the plan of") == 1


def test_deploy_keeps_job_variables_and_recovery_gets_them(town, prefect, client, webhook):
    client.create_work_pool(WorkPoolCreate(name=town.name, type="process", base_job_template={}))
    call("deploy", town.city.path, "--pool", town.name)
    variables = {"image": "esca:7", "env": {"ESCA_WEBHOOK_URL": "http://127.0.0.1:9"}}
    prefect.request("PATCH", f"deployments/{town.id}", job_variables=variables, tags=["north"])
    call("deploy", town.city.path, "--pool", town.name)
    recovery = client.read_deployment_by_name(f"esca-recovery/{town.name}")
    for found in (town.read().job_variables, recovery.job_variables):
        assert (found["image"], set(found["env"])) == (
            "esca:7",
            {"ESCA_WEBHOOK_URL", "ESCA_CONFIGS"},
        )
    assert town.read().tags == ["north"]

    def crash_starts_recovery():
        # The server takes a moment to load a new automation, so this may need a second crash.
        due = {"scheduled_time": (datetime.now(UTC) + timedelta(days=1)).isoformat()}
        run = prefect.start(town.id, state={"type": "SCHEDULED", "state_details": due})
        prefect.set_state(run, "CRASHED")
        return prefect.runs(str(recovery.id), "Scheduled", "Late")

    eventually(crash_starts_recovery, "the recovery run", seconds=60)


def test_a_portal_that_stops_is_reported_once_and_started_again(tmp_path, webhook, monkeypatch):
    config = load_config(str(City(tmp_path, webhook_url=webhook.url).path))
    failures, up = [RuntimeError("a secret"), SystemExit(3)], threading.Event()

    def portal():
        if failures:
            raise failures.pop(0)
        up.set()
        threading.Event().wait()

    monkeypatch.setattr(serving, "RETRY_S", 0)
    threading.Thread(target=serving.keep_portal_going, args=(portal, [config]), daemon=True).start()
    assert up.wait(60)
    assert webhook.alerts == [
        "esca, town: The portal stopped with RuntimeError, and is being started again."
    ]


def test_one_run_stands_for_all_that_an_outage_delayed(town, prefect, webhook):
    now = datetime.now(UTC)
    since = datetime(now.year - 4, 6, 1, tzinfo=UTC)
    outage = {"start_time": since.isoformat(), "end_time": now.isoformat()}
    prefect.post(f"deployments/{town.id}/schedule", **outage, min_runs=4, max_runs=4)
    missed = prefect.runs(str(town.id), "Scheduled", "Late")
    town.execute(min(missed, key=lambda run: run["expected_start_time"])["id"])
    ends = [len(prefect.runs(str(town.id), state)) for state in ("Completed", "Skipped")]
    assert (ends, len(list(town.city.history.published()))) == ([1, 3], 1)
    assert "is late, and stands for 3 others" in webhook.alerts[0]


def test_deploy_pauses_the_earlier_name_of_a_city(town, client):
    client.create_work_pool(WorkPoolCreate(name=town.name, type="process", base_job_template={}))
    call("deploy", town.city.path, "--pool", town.name)
    town.city.configure(city=f"new-{town.name}")
    assert f"Paused esca/{town.name}" in call("deploy", town.city.path, "--pool", town.name)
    assert town.read().paused

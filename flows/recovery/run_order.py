"""Runs a city's runs one at a time, and merges those that an outage delayed into one."""

import time
from datetime import UTC, datetime, timedelta
from typing import Any

from prefect import get_run_logger
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.states import Cancelled, State

from esca.dispatch.config import CityConfig
from esca.dispatch.monitoring.alerts import send_alert
from esca.errors import EscaError
from esca.wording import counted, in_utc

from .runs import is_dry_run, read_runs
from .timeouts import TIMEOUTS
from .watchdog import Watchdog

LATE_AFTER = timedelta(minutes=10)


def skipped(reason: str) -> State[Any]:
    return Cancelled(name="Skipped", message=reason, data=EscaError(reason))


def wait_for_turn(
    client: SyncPrefectClient, this_run: FlowRun, config: CityConfig
) -> State[Any] | None:
    """Wait until no older run is active. Returns Skipped if a later scheduled run has started."""
    assert this_run.deployment_id
    watchdog, awaited = Watchdog(client, [this_run.deployment_id]), None
    while True:
        running = [
            run
            for run in watchdog.check_runs()
            if run.id == this_run.id or (run.start_time and not is_dry_run(run))
        ]
        later = [run for run in running if run.auto_scheduled and _due_at(run) > _due_at(this_run)]
        if this_run.auto_scheduled and later:
            due = in_utc(_due_at(this_run))
            send_alert(config, f"The run due at {due} was skipped: the next is due.")
            return skipped(f"{later[0].name} ran in its place.")
        first = min(
            running, key=lambda run: (run.start_time or _due_at(run), run.id), default=this_run
        )
        if first.id == this_run.id:
            _skip_missed_runs(client, this_run, config)
            return None
        if first.id != awaited:
            get_run_logger().info("Waiting for %s to end.", first.name)
        awaited = first.id
        time.sleep(TIMEOUTS.poll_interval_s)


def _skip_missed_runs(client: SyncPrefectClient, this_run: FlowRun, config: CityConfig) -> None:
    """Skip the other overdue scheduled runs: each would plan for the present, as this one does."""
    if not this_run.auto_scheduled or not this_run.deployment_id:
        return
    now = datetime.now(UTC)
    overdue = read_runs(client, [this_run.deployment_id], [StateType.SCHEDULED], due_by=now)
    missed = [run for run in overdue if run.auto_scheduled]
    for run in missed:
        client.set_flow_run_state(run.id, skipped(f"{this_run.name} ran in its place."), force=True)
    if missed or now - _due_at(this_run) > LATE_AFTER:
        since = min(map(_due_at, [this_run, *missed]))
        more = f", and stands for {counted(len(missed), 'other')}" if missed else ""
        send_alert(config, f"The run due at {in_utc(since)} is late{more}. It starts now.")


def _due_at(run: FlowRun) -> datetime:
    return run.expected_start_time or datetime.now(UTC)

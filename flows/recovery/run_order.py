"""One run of a city at a time, and one for all that an outage delayed."""

import time
from datetime import UTC, datetime, timedelta
from typing import Any

from prefect import get_run_logger
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.states import Cancelled, State

from esca.dispatch.config import CityConfig
from esca.dispatch.monitoring.alerts import send_alert
from esca.wording import counted

from .runs import runs_of
from .watchdog import LOOK_S, Watchdog

LATE = timedelta(minutes=10)


def skipped(why: str) -> State[Any]:
    return Cancelled(name="Skipped", message=why)


def wait_for_turn(
    client: SyncPrefectClient, mine: FlowRun, config: CityConfig
) -> State[Any] | None:
    """None when it is this run's turn, or else the state in which it gives way."""
    assert mine.deployment_id
    watch, awaited = Watchdog(client, [mine.deployment_id]), None
    while True:
        running = [
            run
            for run in watch.living()
            if run.id == mine.id or (run.start_time and not run.parameters.get("dry_run"))
        ]
        later = [run for run in running if run.auto_scheduled and _due(run) > _due(mine)]
        if mine.auto_scheduled and later:
            send_alert(
                config,
                f"The run due at {_due(mine):%Y-%m-%d %H:%M} UTC was skipped: the next is due.",
            )
            return skipped(f"{later[0].name} ran in its place.")
        first = min(running, key=lambda run: (run.start_time or _due(run), run.id), default=mine)
        if first.id == mine.id:
            _drop_missed_runs(client, mine, config)
            return None
        if first.id != awaited:
            get_run_logger().info("Waiting for %s to end.", first.name)
        awaited = first.id
        time.sleep(LOOK_S)


def _drop_missed_runs(client: SyncPrefectClient, mine: FlowRun, config: CityConfig) -> None:
    """Any scheduled run plans for now, so one of them stands for all that are overdue."""
    if not mine.auto_scheduled or not mine.deployment_id:
        return
    now = datetime.now(UTC)
    overdue = runs_of(client, [mine.deployment_id], [StateType.SCHEDULED], due_by=now)
    missed = [run for run in overdue if run.auto_scheduled]
    for run in missed:
        client.set_flow_run_state(run.id, skipped(f"{mine.name} ran in its place."), force=True)
    if missed or now - _due(mine) > LATE:
        since = min(map(_due, [mine, *missed]))
        more = f", and stands for {counted(len(missed), 'other')}" if missed else ""
        send_alert(
            config, f"The run due at {since:%Y-%m-%d %H:%M} UTC is late{more}. It starts now."
        )


def _due(run: FlowRun) -> datetime:
    return run.expected_start_time or datetime.now(UTC)

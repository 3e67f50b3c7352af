"""Finding runs whose process has died."""

import time
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.states import Cancelled, Crashed, State

from .failures import alert_and_replace
from .heartbeat import HEARTBEAT_LABEL
from .runs import ACTIVE_STATES, read_runs
from .timeouts import TIMEOUTS


class Watchdog:
    """A heartbeat failure detector for the runs of some deployments.

    It times silence on its own clock and only while the server answers, so neither clock skew nor
    a server outage makes a run look dead.
    """

    def __init__(self, client: SyncPrefectClient, deployments: Collection[UUID]) -> None:
        self.client, self.deployments = client, deployments
        self._silent_since: dict[tuple[object, ...], float] = {}
        self._answered_at, self._replaced = time.monotonic(), set[UUID]()

    def check_runs(self) -> list[FlowRun]:
        """Mark dead runs as crashed, and return the active runs that remain."""
        before, self._silent_since = self._silent_since, {}
        runs = read_runs(self.client, self.deployments, ACTIVE_STATES)
        now, alive = time.monotonic(), []
        if now - self._answered_at > TIMEOUTS.max_poll_gap_s:
            before = {}
        self._answered_at = now
        for run in runs:
            signature = _signature(run)
            self._silent_since[signature] = before.get(signature, now)
            if _is_dead(run, now - self._silent_since[signature]):
                self.mark_crashed(run)
            else:
                alive.append(run)
        return alive

    def wait_for_heartbeats(self) -> None:
        """Wait until each run that is active now has sent a heartbeat, changed state or ended."""
        silent = set(map(_signature, self.check_runs()))
        while silent:
            time.sleep(TIMEOUTS.poll_interval_s)
            self.check_runs()
            silent &= self._silent_since.keys()

    def mark_crashed(self, run: FlowRun) -> None:
        if self.client.read_flow_run(run.id).state_id != run.state_id:
            return  # another watchdog was quicker
        state: State[Any] = Crashed(message="Its process died, or never started.")
        if run.state_type == StateType.CANCELLING:
            state = Cancelled(message="Its process had died.")
        else:
            # Before the state changes, so that the alert is not lost if this process dies too.
            self._replace_once(run, state)
        self.client.set_flow_run_state(run.id, state, force=True)

    def retry_failed_starts(self) -> None:
        """Replace runs whose process could not be started, for which Prefect calls no hook."""
        since = datetime.now(UTC) - timedelta(seconds=5 * TIMEOUTS.max_pending_s)
        for run in read_runs(self.client, self.deployments, [StateType.CRASHED], due_since=since):
            if run.state and "could not start" in (run.state.message or ""):
                self._replace_once(run, run.state)

    def _replace_once(self, run: FlowRun, state: State[Any]) -> None:
        """Alert and replace at most once for a run, even if the server refuses the replacement."""
        if run.id not in self._replaced:
            self._replaced.add(run.id)
            alert_and_replace(self.client, run, state)


def _signature(run: FlowRun) -> tuple[object, ...]:
    """Return a value that changes with each heartbeat and each new state of the run."""
    return run.id, run.state_id, run.labels.get(HEARTBEAT_LABEL)


def _is_dead(run: FlowRun, silent_s: float) -> bool:
    if run.state_type != StateType.PENDING:
        return silent_s > TIMEOUTS.max_silence_s
    # A pending run sends no heartbeats yet, and a worker may claim it before it is due.
    since = max(filter(None, [run.state.timestamp if run.state else None, run.expected_start_time]))
    pending_s = (datetime.now(UTC) - since).total_seconds()
    return silent_s > TIMEOUTS.poll_interval_s and pending_s > TIMEOUTS.max_pending_s

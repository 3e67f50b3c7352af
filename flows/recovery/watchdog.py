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

SILENT_S, LOOK_S, LONGEST_BLINK_S = 25, 2, 15
LONGEST_START = timedelta(seconds=70)


class Watchdog:
    """Silence counts only while it is watched, so neither clocks nor a server's absence mislead."""

    def __init__(self, client: SyncPrefectClient, deployments: Collection[UUID]) -> None:
        self.client, self.deployments = client, deployments
        self._silent_since: dict[tuple[object, ...], float] = {}
        self._answered_at, self._replaced = time.monotonic(), set[UUID]()

    def check_runs(self) -> list[FlowRun]:
        """The runs under way, after those that are found dead have been dealt with."""
        before, self._silent_since = self._silent_since, {}
        runs, now, alive = (
            read_runs(self.client, self.deployments, ACTIVE_STATES),
            time.monotonic(),
            [],
        )
        if now - self._answered_at > LONGEST_BLINK_S:
            before = {}
        self._answered_at = now
        for run in runs:
            signature = run.id, run.state_id, run.labels.get(HEARTBEAT_LABEL)
            self._silent_since[signature] = before.get(signature, now)
            if _is_dead(run, now - self._silent_since[signature]):
                self.mark_crashed(run)
            else:
                alive.append(run)
        return alive

    def until_all_are_heard(self) -> None:
        """Each run that is under way now has then given a sign of life, or has ended."""
        silent = {
            (run.id, run.state_id, run.labels.get(HEARTBEAT_LABEL)) for run in self.check_runs()
        }
        while silent:
            time.sleep(LOOK_S)
            self.check_runs()
            silent &= self._silent_since.keys()

    def mark_crashed(self, run: FlowRun) -> None:
        if self.client.read_flow_run(run.id).state_id != run.state_id:
            return  # another watcher was quicker
        state: State[Any] = Crashed(message="Its process died, or never started.")
        if run.state_type == StateType.CANCELLING:
            state = Cancelled(message="Its process had died.")
        else:
            # First, so that it is told even if this process is the next to die.
            self._replace_once(run, state)
        self.client.set_flow_run_state(run.id, state, force=True)

    def retry_failed_starts(self) -> None:
        """Prefect calls no hook for a run whose process could not be started."""
        since = datetime.now(UTC) - 5 * LONGEST_START
        for run in read_runs(self.client, self.deployments, [StateType.CRASHED], due_since=since):
            if run.state and "could not start" in (run.state.message or ""):
                self._replace_once(run, run.state)

    def _replace_once(self, run: FlowRun, state: State[Any]) -> None:
        """Once, even if the server then refuses the replacement."""
        if run.id not in self._replaced:
            self._replaced.add(run.id)
            alert_and_replace(self.client, run, state)


def _is_dead(run: FlowRun, silent_s: float) -> bool:
    if run.state_type != StateType.PENDING:
        return silent_s > SILENT_S
    # It has no pulse before its process is up, and may be fetched before it is due.
    since = max(filter(None, [run.state.timestamp if run.state else None, run.expected_start_time]))
    return silent_s > LOOK_S and datetime.now(UTC) - since > LONGEST_START

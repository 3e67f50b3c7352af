"""Finding runs whose process has died, and runs whose end nobody has reported."""

import logging
import time
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.states import Cancelled, Crashed, State

from esca.errors import EscaError

from .cancelling import review_cancelled
from .failures import alert_and_replace
from .heartbeat import HEARTBEAT_LABEL
from .runs import ACTIVE_STATES, is_reported, read_runs, runs_cut_short
from .timeouts import TIMEOUTS

log = logging.getLogger("esca.watchdog")


class Watchdog:
    """A heartbeat failure detector for the runs of some deployments.

    It times silence on its own clock and only while the server answers, so neither clock skew nor
    a server outage makes a run look dead.
    """

    def __init__(self, client: SyncPrefectClient, deployments: Collection[UUID]) -> None:
        self.client, self.deployments = client, deployments
        self._silent_since: dict[tuple[object, ...], float] = {}
        self._answered_at, self._replaced = time.monotonic(), set[UUID | None]()
        self._reviewed = set[UUID | None]()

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

    def review_ended_runs(self) -> bool:
        """Report the crashes for which Prefect called no hook, and review cancelled runs.

        Returns:
            False while a crash is still left to its hook.
        """
        is_done = True
        for run in runs_cut_short(self.client, self.deployments):
            assert run.state
            if run.state.is_cancelled() and run.state_id not in self._reviewed:
                try:
                    review_cancelled(self.client, run)
                    self._reviewed.add(run.state_id)
                except EscaError:  # the store is down, so the next review tries again
                    log.debug("A cancelled run could not be reviewed", exc_info=True)
            elif run.state.is_crashed() and not is_reported(run):
                if _seconds_since(run.state.timestamp) < TIMEOUTS.hook_wait_s:
                    is_done = False
                else:
                    self._replace_once(run, run.state)
        return is_done

    def watch_until_settled(self) -> None:
        """Watch until each run that is active now shows life or ends, and each end is reported."""
        silent = set(map(_signature, self.check_runs()))
        while not self.review_ended_runs() or silent:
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

    def _replace_once(self, run: FlowRun, state: State[Any]) -> None:
        """Alert and replace at most once for a run, even if the server refuses the replacement."""
        if run.state_id not in self._replaced:
            self._replaced.add(run.state_id)
            alert_and_replace(self.client, run, state)


def _signature(run: FlowRun) -> tuple[object, ...]:
    """Return a value that changes with each heartbeat and each new state of the run."""
    return run.id, run.state_id, run.labels.get(HEARTBEAT_LABEL)


def _is_dead(run: FlowRun, silent_s: float) -> bool:
    if run.state_type != StateType.PENDING:
        return silent_s > TIMEOUTS.max_silence_s
    # A pending run sends no heartbeats yet, and a worker may claim it before it is due.
    since = max(filter(None, [run.state.timestamp if run.state else None, run.expected_start_time]))
    is_provisioning = run.state_name == "InfrastructurePending" or (
        run.state_name == "Submitting" and run.work_pool_name
    )
    limit_s = TIMEOUTS.max_provisioning_s if is_provisioning else TIMEOUTS.max_pending_s
    return silent_s > TIMEOUTS.poll_interval_s and _seconds_since(since) > limit_s


def _seconds_since(moment: datetime) -> float:
    return (datetime.now(UTC) - moment).total_seconds()

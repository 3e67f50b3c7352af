"""A run's heartbeat: a counter in a label for watchdogs, and an event for automations."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.events import emit_event
from prefect.states import Cancelled

from esca.cancellation import in_background

from .timeouts import TIMEOUTS

HEARTBEAT_LABEL, HEARTBEAT_EVENT = "esca.pulse", "esca.run.alive"
HEARTBEATS_PER_EVENT = 5


@contextmanager
def heartbeat(flow_run: FlowRun) -> Iterator[None]:
    done = threading.Event()
    resource = {"prefect.resource.id": f"prefect.flow-run.{flow_run.id}"}

    def beat() -> None:
        with get_client(sync_client=True) as client:
            for number in count():
                with suppress(Exception):  # the run continues while the server is down
                    client.update_flow_run_labels(flow_run.id, {HEARTBEAT_LABEL: number})
                    _exit_if_cancelled(client, flow_run)
                    if number % HEARTBEATS_PER_EVENT == 0 and not done.is_set():
                        emit_event(HEARTBEAT_EVENT, resource)
                if done.wait(TIMEOUTS.heartbeat_interval_s):
                    return

    in_background(beat)
    try:
        yield
    finally:
        done.set()


def _exit_if_cancelled(client: SyncPrefectClient, flow_run: FlowRun) -> None:
    """Poll for Cancel, since Prefect's runner stops listening for it after a server outage."""
    state = client.read_flow_run(flow_run.id).state_type
    if state == StateType.CANCELLING:
        client.set_flow_run_state(flow_run.id, Cancelled(), force=True)
    # A run marked Crashed has been replaced. Publishing is atomic, so exiting is always safe.
    if state in (StateType.CANCELLING, StateType.CRASHED):
        os._exit(0)

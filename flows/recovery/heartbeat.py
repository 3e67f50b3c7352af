"""A run's heartbeat: a counter in a label for watchdogs, and an event for automations.

Prefect's own heartbeats are at least 30 s apart, and its concurrency leases last five minutes.
Neither would have a dead run replaced within two minutes.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.events import emit_event
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled

from esca.cancellation import in_background

from .cancelling import is_wanted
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
                    _exit_unless_wanted(client, flow_run, done)
                    client.update_flow_run_labels(flow_run.id, {HEARTBEAT_LABEL: number})
                    if number % HEARTBEATS_PER_EVENT == 0 and not done.is_set():
                        emit_event(HEARTBEAT_EVENT, resource)
                if done.wait(TIMEOUTS.heartbeat_interval_s):
                    return

    in_background(beat)
    try:
        yield
    finally:
        done.set()


def _exit_unless_wanted(
    client: SyncPrefectClient, flow_run: FlowRun, done: threading.Event
) -> None:
    """Poll for Cancel and Delete. Prefect's runner ignores Delete, and Cancel after an outage."""
    if is_wanted(client, flow_run.id) or done.is_set():
        return
    with suppress(ObjectNotFound):
        if client.read_flow_run(flow_run.id).state_type == StateType.CANCELLING:
            client.set_flow_run_state(flow_run.id, Cancelled(), force=True)
    os._exit(0)  # publishing is atomic, so exiting is always safe

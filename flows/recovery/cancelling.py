"""Keeps a Cancel or a Delete in the UI, and what a run has published, in agreement."""

from contextlib import suppress
from itertools import takewhile
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.exceptions import ObjectNotFound
from prefect.logging.loggers import flow_run_logger
from prefect.states import Completed, Running

from esca.cancellation import Cancelled, in_background
from esca.dispatch.config import load_config
from esca.dispatch.monitoring.alerts import what_chargers_have
from esca.manifest.figures import headline
from esca.manifest.model import Manifest

from .failures import config_address, config_of
from .runs import is_reported, mark_reported

RUN_ID_LABEL = "esca.run-id"  # the id under which a flow run was about to publish
SERVER_WAIT_S = 5
CANCELLED = "The run was cancelled, and nothing was published."
TOO_LATE = "The Cancel came too late."


def is_wanted(client: SyncPrefectClient, flow_run_id: UUID) -> bool:
    """Return False if the run is cancelled, deleted, or marked as crashed and so replaced."""
    try:
        state = client.read_flow_run(flow_run_id).state_type
    except ObjectNotFound:
        return False
    return state not in (StateType.CANCELLING, StateType.CANCELLED, StateType.CRASHED)


def confirm_wanted(flow_run_id: UUID, run_id: str) -> None:
    """Note which plan the run is about to publish, and raise Cancelled if it must not."""

    def ask() -> bool:
        with get_client(sync_client=True) as client:
            with suppress(httpx.HTTPStatusError):  # as for a deleted run
                client.update_flow_run_labels(flow_run_id, {RUN_ID_LABEL: run_id})
            return is_wanted(client, flow_run_id)

    with suppress(Exception):  # a server that is down must not hold back the plan
        if not in_background(ask).result(SERVER_WAIT_S):
            raise Cancelled


def overrule_late_cancel(flow_run_id: UUID) -> None:
    """Let a run that has published end as Completed, which a cancelling run may not."""
    with get_client(sync_client=True) as client, suppress(ObjectNotFound, httpx.HTTPError):
        if client.read_flow_run(flow_run_id).state_type == StateType.CANCELLING:
            client.set_flow_run_state(flow_run_id, Running(message=TOO_LATE), force=True)


def review_cancelled(client: SyncPrefectClient, run: FlowRun) -> None:
    """Complete a cancelled run if its plan is out. Otherwise log what chargers have.

    The run cannot do this itself: Prefect stops its process, and then sets Cancelled.
    """
    if manifest := _published_by(run):
        text = f"{TOO_LATE} Published: {headline(manifest)}."
        flow_run_logger(run).warning("%s", text)
        client.set_flow_run_state(run.id, Completed(message=text), force=True)
    elif not is_reported(run):
        flow_run_logger(run).info("%s %s", CANCELLED, what_chargers_have(config_of(run)))
        mark_reported(client, run)


def _published_by(run: FlowRun) -> Manifest | None:
    if not (run_id := str(run.labels.get(RUN_ID_LABEL, ""))):
        return None
    history = load_config(config_address(run)).history()
    newest_first = history.published() if history.head() else ()
    # An id starts with the run's time.
    since = takewhile(lambda manifest: manifest.run_id[:16] >= run_id[:16], newest_first)
    return next((manifest for manifest in since if manifest.run_id == run_id), None)

"""Reading and labelling flow runs on the Prefect server."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.sorting import FlowRunSort
from prefect.context import FlowRunContext

ACTIVE_STATES = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)
REPORTED_LABEL = "esca.reported"  # which start of the run had its crash or Cancel reported


def current_run() -> FlowRun:
    context = FlowRunContext.get()
    assert context
    assert context.flow_run
    return context.flow_run


def is_dry_run(run: FlowRun) -> bool:
    return bool(run.parameters.get("dry_run"))


def is_reported(run: FlowRun) -> bool:
    return run.labels.get(REPORTED_LABEL) == run.run_count


def mark_reported(client: SyncPrefectClient, run: FlowRun) -> None:
    client.update_flow_run_labels(run.id, {REPORTED_LABEL: run.run_count})


def read_runs(
    client: SyncPrefectClient,
    deployments: Iterable[UUID],
    states: Iterable[StateType],
    due_by: datetime | None = None,
) -> list[FlowRun]:
    criteria: dict[str, Any] = {
        "deployment_id": {"any_": list(deployments)},
        "state": {"type": {"any_": list(states)}},
        "expected_start_time": due_by and {"before_": due_by},
    }
    return client.read_flow_runs(flow_run_filter=FlowRunFilter(**criteria))


def runs_cut_short(client: SyncPrefectClient, deployments: Iterable[UUID]) -> list[FlowRun]:
    """Return the newest runs of the last day that crashed or were cancelled, but not skipped."""
    criteria: dict[str, Any] = {
        "deployment_id": {"any_": list(deployments)},
        "state": {"name": {"any_": ["Crashed", "Cancelled"]}},
        "expected_start_time": {"after_": datetime.now(UTC) - timedelta(days=1)},
    }
    return client.read_flow_runs(
        flow_run_filter=FlowRunFilter(**criteria), sort=FlowRunSort.EXPECTED_START_TIME_DESC
    )

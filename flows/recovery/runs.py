"""Querying the Prefect server for the runs of deployments."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType

ACTIVE_STATES = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)


def read_runs(
    client: SyncPrefectClient,
    deployments: Iterable[UUID],
    states: Iterable[StateType],
    due_by: datetime | None = None,
    due_since: datetime | None = None,
) -> list[FlowRun]:
    criteria: dict[str, Any] = {
        "deployment_id": {"any_": list(deployments)},
        "state": {"type": {"any_": list(states)}},
        "expected_start_time": (due_by or due_since) and {"before_": due_by, "after_": due_since},
    }
    return client.read_flow_runs(flow_run_filter=FlowRunFilter(**criteria))

"""One deployment for each city, and the form that a dispatcher sees."""

import json
import os
from datetime import UTC, datetime
from typing import Annotated, Any

from prefect import flow, get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import ConcurrencyLimitConfig, FlowRun, StateType
from prefect.context import FlowRunContext
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.schedules import Cron
from prefect.states import Cancelled, State
from pydantic import Field

from esca.dispatch.config import CityConfig, RunOptions, load_config
from esca.errors import InputError
from esca.manifest.model import Manifest
from esca.s3 import is_s3
from esca.settings import validated

from .failures import CONFIGS, config_address
from .pipeline import FLOW_OPTIONS, run_in_flow

Percent = Annotated[float, Field(ge=0, le=100, title="Another threshold")]
Effort = Annotated[float, Field(gt=0, le=100, title="Another effort")]
Usual = Annotated[None, Field(title="As in the config")]


@flow(name="esca", **FLOW_OPTIONS)
def deployed(
    threshold_pct: Percent | Usual = None,
    chargers_off: list[str] = [],  # noqa: B006
    chargers_back: list[str] = [],  # noqa: B006
    effort: Effort | Usual = None,
    fresh: bool = False,
    dry_run: bool = False,
) -> State[Manifest]:
    """Plan tours for the city's low scooters, and publish them.

    Args:
        threshold_pct: Collect scooters at or below this charge, in percent.
        chargers_off: Ids from the roster. They get no tour in this run or for the next 12 hours.
        chargers_back: Ids of chargers who were marked off, and can work after all.
        effort: 1 is the usual search. 0.25 is quicker, 4 finds slightly shorter tours.
        fresh: Drop the promises of earlier runs. Chargers on the road may lose their stops.
        dry_run: Show the result on this page, and publish nothing.
    """
    options = validated(RunOptions, locals(), "The run's form")
    context: Any = FlowRunContext.get()
    _drop_missed_runs(context.flow_run)
    return run_in_flow(config_address(context.flow_run), options)


def _drop_missed_runs(flow_run: FlowRun) -> None:
    """Any scheduled run plans for now, so one of them stands for all that an outage delayed."""
    if not flow_run.auto_scheduled or not flow_run.deployment_id:
        return
    overdue = filters.FlowRunFilter(
        deployment_id=filters.FlowRunFilterDeploymentId(any_=[flow_run.deployment_id]),
        state=filters.FlowRunFilterState(
            type=filters.FlowRunFilterStateType(any_=[StateType.SCHEDULED])
        ),
        expected_start_time=filters.FlowRunFilterExpectedStartTime(before_=datetime.now(UTC)),  # type: ignore[arg-type]
    )
    with get_client(sync_client=True) as client:
        for missed in client.read_flow_runs(flow_run_filter=overdue):
            if missed.auto_scheduled:
                state: State[Any] = Cancelled(
                    name="Skipped", message=f"{flow_run.name} ran in its place."
                )
                client.set_flow_run_state(missed.id, state, force=True)


def deployments_for(addresses: list[str], work_pool: str | None = None) -> list[RunnerDeployment]:
    configs = {a if is_s3(a) else os.path.abspath(a): load_config(a) for a in addresses}
    first: dict[str, str] = {}
    for address, config in configs.items():
        if first.setdefault(config.city, address) != address:
            raise InputError(f"{address}: {first[config.city]} has the same city. Rename one.")
    if not work_pool:
        os.environ[CONFIGS] = json.dumps(first)  # served runs inherit it
    return [_deployment(address, config, work_pool) for address, config in configs.items()]


def _deployment(address: str, config: CityConfig, work_pool: str | None) -> RunnerDeployment:
    return RunnerDeployment.from_flow(
        deployed,
        name=config.city,
        schedules=[Cron(config.schedule, timezone=config.timezone)] if config.schedule else [],
        paused=False,
        concurrency_limit=ConcurrencyLimitConfig(limit=1),
        description=f"Plan tours for the low scooters of {config.city}, and publish them.",
        work_pool_name=work_pool,
        job_variables={"env": {CONFIGS: json.dumps({config.city: address})}} if work_pool else None,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )

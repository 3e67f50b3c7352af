"""Registers a Prefect deployment for each city, with the form that a dispatcher sees."""

import json
import os
from datetime import timedelta
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.client.schemas.filters import FlowFilter, FlowFilterName
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.events.schemas.automations import AutomationCore
from prefect.schedules import Cron

from esca.dispatch.config import CityConfig, load_config
from esca.errors import InputError
from esca.s3 import is_s3

from .deployments import deployed, recover
from .recovery.failures import CONFIGS_VARIABLE, deployment_config_address
from .recovery.heartbeat import HEARTBEAT_EVENT
from .recovery.timeouts import TIMEOUTS


def load_cities(addresses: list[str]) -> dict[str, CityConfig]:
    """Load the configs, keyed by absolute address. No two may name the same city."""
    configs = {a if is_s3(a) else os.path.abspath(a): load_config(a) for a in addresses}
    first: dict[str, str] = {}
    for address, config in configs.items():
        if first.setdefault(config.city, address) != address:
            raise InputError(f"{address}: {first[config.city]} has the same city. Rename one.")
    return configs


def deployment_for(address: str, config: CityConfig, pool: str | None = None) -> RunnerDeployment:
    deployment = RunnerDeployment.from_flow(
        deployed,
        name=config.city,
        schedules=[Cron(config.schedule, timezone=config.timezone)] if config.schedule else [],
        paused=False,
        description=f"Plan tours for the low scooters of {config.city}, and publish them.",
        work_pool_name=pool,
        job_variables=_job_variables(address, config.city) if pool else None,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    for field in deployment._parameter_openapi_schema.properties.values():
        _remove_null_option(field)
    return deployment


def _job_variables(address: str, city: str) -> dict[str, Any]:
    return {"env": {CONFIGS_VARIABLE: json.dumps({city: address})}}


def _remove_null_option(field: dict[str, Any]) -> None:
    """Make "number or null" a plain number, or the form shows two tabs. Null still validates."""
    if options := field.pop("anyOf", None):
        del field["default"]
        field.update(next(option for option in options if option["type"] != "null"))


def reconcile_deployment(client: SyncPrefectClient, deployment_id: UUID, address: str) -> list[str]:
    """Store the config's address, and remove the concurrency limit that release 0.1 set.

    Also pauses the deployments that the city had under earlier names, and returns those names.
    """
    deployments = client.read_deployments(
        flow_filter=FlowFilter(name=FlowFilterName(any_=["esca"]))
    )
    [city] = (each for each in deployments if each.id == deployment_id)
    # Without a work pool, a deployment takes variables only in an update.
    variables = _job_variables(address, city.name)
    client.update_deployment(
        city.id, DeploymentUpdate(concurrency_limit=None, job_variables=variables)
    )
    earlier = [
        other
        for other in deployments
        if other.id != city.id and not other.paused and deployment_config_address(other) == address
        if other.work_pool_name == city.work_pool_name
    ]
    for other in earlier:
        client.pause_deployment(other.id)
    return [other.name for other in earlier]


def register_recovery(
    client: SyncPrefectClient, deployment_id: UUID, city: RunnerDeployment
) -> None:
    """Register an automation that starts the recovery flow when one of a city's runs is silent.

    A work pool has no long-lived esca process that could run a watchdog.
    """
    recovery = RunnerDeployment.from_flow(
        recover,
        name=city.name,
        parameters={"deployment": str(deployment_id)},
        work_pool_name=city.work_pool_name,
        entrypoint_type=EntrypointType.MODULE_PATH,
    ).apply()
    active_states = {"Submitting", "Pending", "InfrastructurePending", "Running", "Cancelling"}
    final_states = {
        "Completed",
        "Partial",
        "Unchanged",
        "Failed",
        "Crashed",
        "Cancelled",
        "Skipped",
    }
    alive_events = {HEARTBEAT_EVENT, *(f"prefect.flow-run.{state}" for state in active_states)}
    trigger = {
        "type": "event",
        "posture": "Proactive",
        "match_related": {"prefect.resource.id": f"prefect.deployment.{deployment_id}"},
        "for_each": {"prefect.resource.id"},
        "after": alive_events,
        "expect": alive_events | {f"prefect.flow-run.{state}" for state in final_states},
        "threshold": 1,
        "within": timedelta(seconds=TIMEOUTS.automation_silence_s),
    }
    action = {"type": "run-deployment", "source": "selected", "deployment_id": recovery}
    name = f"esca: look for dead runs of {city.name}"
    automation = AutomationCore.model_validate(
        {"name": name, "trigger": trigger, "actions": [action]}
    )
    if existing := client.read_automations_by_name(name):
        client.update_automation(existing[0].id, automation)
    else:
        client.create_automation(automation)

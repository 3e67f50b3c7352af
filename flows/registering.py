"""Registers a Prefect deployment for each city, and keeps what users have changed in it."""

import json
import os
from importlib.metadata import version
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.client.schemas.filters import FlowFilter, FlowFilterName
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.schedules import Cron

from esca.dispatch.config import CityConfig, load_config
from esca.errors import InputError
from esca.s3 import is_s3

from .deployments import deployed, recover
from .form import form_schema
from .recovery.automations import register_automations
from .recovery.failures import CONFIGS_VARIABLE, deployment_config_address
from .recovery.pausing import (
    PAUSED_TAG,
    VERSION_PREFIX,
    find_deployment,
    is_paused_by_user,
    pause_until_registered,
)


def load_cities(addresses: list[str]) -> dict[str, CityConfig]:
    """Load the configs, keyed by absolute address. No two may name the same city."""
    configs = {a if is_s3(a) else os.path.abspath(a): load_config(a) for a in addresses}
    first: dict[str, str] = {}
    for address, config in configs.items():
        if first.setdefault(config.city, address) != address:
            raise InputError(f"{address}: {first[config.city]} has the same city. Rename one.")
    return configs


def deployment_for(
    client: SyncPrefectClient, address: str, config: CityConfig, pool: str | None = None
) -> RunnerDeployment:
    """Return the city's deployment. After applying it, call `finish_registering`."""
    existing = find_deployment(client, f"esca/{config.city}")
    is_on = not existing or not existing.schedules or any(one.active for one in existing.schedules)
    cron = config.schedule
    return RunnerDeployment.from_flow(
        deployed,
        name=config.city,
        version=VERSION_PREFIX + version("esca"),
        schedules=[Cron(cron, timezone=config.timezone, active=is_on)] if cron else [],
        paused=bool(existing and is_paused_by_user(existing)),
        description=f"Plan tours for the low scooters of {config.city}, and publish them.",
        parameters=existing.parameters if existing else {},
        job_variables=_job_variables(existing, address, config.city) if pool else None,
        **_placement(existing, pool),
    )


def _placement(existing: DeploymentResponse | None, pool: str | None) -> dict[str, Any]:
    """Return where a deployment runs, with the tags and the work queue that a user has given it."""
    in_same_pool = existing and pool and existing.work_pool_name == pool
    return {
        "tags": [tag for tag in existing.tags if tag != PAUSED_TAG] if existing else [],
        "work_pool_name": pool,
        "work_queue_name": existing.work_queue_name if existing and in_same_pool else None,
        "entrypoint_type": EntrypointType.MODULE_PATH,
    }


def _job_variables(existing: DeploymentResponse | None, address: str, city: str) -> dict[str, Any]:
    own = {"env": {CONFIGS_VARIABLE: json.dumps({city: address})}}
    return _merged(existing.job_variables if existing else {}, own)


def _merged(variables: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Merge two sets of job variables, and the environment variables within them."""
    environment = (variables.get("env") or {}) | (overrides.get("env") or {})
    return variables | overrides | {"env": environment}


def finish_registering(client: SyncPrefectClient, deployment_id: UUID, address: str) -> list[str]:
    """Store the form and the config's address, and remove the limit that release 0.1 set.

    Also pauses the deployments that the city had under earlier names, and returns those names.
    """
    deployments = client.read_deployments(
        flow_filter=FlowFilter(name=FlowFilterName(any_=["esca"]))
    )
    [city] = (each for each in deployments if each.id == deployment_id)
    update = DeploymentUpdate(
        concurrency_limit=None,
        # Without a work pool, a deployment takes variables only in an update.
        job_variables=_job_variables(city, address, city.name),
        parameter_openapi_schema=form_schema().model_dump(exclude_unset=True),
    )
    client.update_deployment(city.id, update)
    earlier = [
        other
        for other in deployments
        if other.id != city.id and not other.paused and deployment_config_address(other) == address
        if other.work_pool_name == city.work_pool_name
    ]
    for other in earlier:
        pause_until_registered(client, other)
    return [other.name for other in earlier]


def register_recovery(client: SyncPrefectClient, deployment_id: UUID) -> None:
    """Register the recovery flow for a city in a work pool. It gets the city's job variables."""
    city = client.read_deployment(deployment_id)
    existing = find_deployment(client, f"esca-recovery/{city.name}")
    recovery: Any = RunnerDeployment.from_flow(
        recover,
        name=city.name,
        parameters={"deployment": str(city.id)},
        job_variables=_merged(existing.job_variables if existing else {}, city.job_variables),
        **_placement(existing or city, city.work_pool_name),
    ).apply()
    register_automations(client, city.name, city.id, recovery)

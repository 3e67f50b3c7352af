"""The flows that deployments run. Servers store their paths, so they stay in this module."""

from typing import Annotated, Any
from uuid import UUID

from prefect import flow, get_client, get_run_logger
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.exceptions import ObjectNotFound
from prefect.states import State
from pydantic.fields import FieldInfo

from esca.dispatch.config import CityConfig, load_config
from esca.dispatch.monitoring.alerts import send_alert
from esca.dispatch.run_options import RunOptions, expand_run_options
from esca.manifest.model import Manifest
from esca.settings import validated

from .logs import logging_to
from .pipeline import FLOW_OPTIONS, run_in_flow
from .recovery.failures import UNSENT_ALERT_LABEL, config_address, deployment_config_address
from .recovery.heartbeat import heartbeat
from .recovery.run_order import skipped, wait_for_turn
from .recovery.watchdog import Watchdog


def _form_annotation(name: str, field: FieldInfo) -> Any:
    """Return an option's type with its range, so that the form refuses a value outside it."""
    return Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation


@flow(name="esca", **FLOW_OPTIONS)
@expand_run_options(_form_annotation, positional=True)
def deployed(**form: Any) -> State[Manifest]:
    """Plan tours for the city's low scooters, and publish them.

    Args:
        {options}
    """
    options = validated(RunOptions, form, "The run's form")
    context: Any = FlowRunContext.get()
    with heartbeat(flow_run := context.flow_run), get_client(sync_client=True) as client:
        config = load_config(address := config_address(flow_run))
        with logging_to(get_run_logger()):
            if UNSENT_ALERT_LABEL in flow_run.labels:
                send_alert(config, str(flow_run.labels[UNSENT_ALERT_LABEL]))
            if not options.dry_run and (
                ended := _retire_if_renamed(client, flow_run, config)
                or wait_for_turn(client, flow_run, config)
            ):
                return ended
        return run_in_flow(address, config, options)


def _retire_if_renamed(
    client: SyncPrefectClient, flow_run: FlowRun, config: CityConfig
) -> State[Any] | None:
    """Pause this deployment and skip the run, if the city has a deployment under a new name.

    Also remove the concurrency limit that release 0.1 set, whose slot a dead run could keep.
    """
    assert flow_run.deployment_id
    deployment = client.read_deployment(flow_run.deployment_id)
    if deployment.global_concurrency_limit:
        client.update_deployment(deployment.id, DeploymentUpdate(concurrency_limit=None))
    if deployment.name == config.city:
        return None
    try:
        successor = client.read_deployment_by_name(f"esca/{config.city}")
    except ObjectNotFound:
        return None
    if successor.paused or not deployment_config_address(successor):
        return None
    client.pause_deployment(deployment.id)
    return skipped(f"The city is now {config.city}, which has its own deployment.")


@flow(name="esca-recovery", persist_result=False)
def recover(deployment: UUID) -> None:
    """Look for dead runs of a city. The server starts this when a run's heartbeats stop."""
    with get_client(sync_client=True) as client:
        Watchdog(client, [deployment]).wait_for_heartbeats()

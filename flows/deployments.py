"""The flows that deployments run. Servers store their paths, so they stay in this module."""

from typing import Annotated, Any
from uuid import UUID

from prefect import flow, get_client, get_run_logger
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.client.schemas.objects import FlowRun
from prefect.states import State
from pydantic.fields import FieldInfo

from esca.dispatch.config import CityConfig, load_config
from esca.dispatch.monitoring.alerts import send_alert
from esca.dispatch.run_options import RunOptions, expand_run_options
from esca.errors import EscaError
from esca.manifest.model import Manifest

from .logs import logging_to
from .pipeline import FLOW_OPTIONS, failed, run_in_flow
from .recovery.failures import UNSENT_ALERT_LABEL, config_address, deployment_config_address
from .recovery.heartbeat import heartbeat
from .recovery.pausing import find_deployment, pause_until_registered
from .recovery.run_order import skipped, wait_for_turn
from .recovery.runs import current_run
from .recovery.watchdog import Watchdog


def _form_annotation(name: str, field: FieldInfo) -> Any:
    """Return an option's type with its range, so that the form refuses a value outside it."""
    return Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation


@flow(name="esca", validate_parameters=False, **FLOW_OPTIONS)  # `from_form` has better messages
@expand_run_options(_form_annotation, positional=True)
def deployed(**form: Any) -> State[Manifest]:
    """Plan tours for the city's low scooters, and publish them.

    Args:
        {options}
    """
    flow_run, config = current_run(), None
    with heartbeat(flow_run), get_client(sync_client=True) as client:
        try:
            config = load_config(address := config_address(flow_run))
            options = RunOptions.from_form(form)
        except EscaError as error:
            return failed(error, config)
        with logging_to(get_run_logger()):
            if UNSENT_ALERT_LABEL in flow_run.labels:
                send_alert(config, str(flow_run.labels[UNSENT_ALERT_LABEL]))
            if not options.dry_run and (
                ended := _skip_if_replaced(client, flow_run)
                or _retire_if_renamed(client, flow_run, config)
                or wait_for_turn(client, flow_run, config)
            ):
                return ended
        return run_in_flow(address, config, options)


def _skip_if_replaced(client: SyncPrefectClient, flow_run: FlowRun) -> State[Any] | None:
    """Skip a run whose process started after the run was given up for dead.

    A retry from the UI is not skipped, because it passes through a Scheduled state.
    """
    states = sorted(client.read_flow_run_states(flow_run.id), key=lambda state: state.timestamp)
    earlier = [state for state in states if not state.is_pending() and not state.is_running()]
    if earlier and earlier[-1].is_crashed():
        return skipped("It started too late, and another run has taken its place.")
    return None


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
    successor = find_deployment(client, f"esca/{config.city}")
    if not successor or successor.paused or not deployment_config_address(successor):
        return None
    pause_until_registered(client, deployment)
    return skipped(f"The city is now {config.city}, which has its own deployment.")


@flow(name="esca-recovery", persist_result=False)
def recover(deployment: UUID) -> None:
    """Look after a city's runs. The server starts this when one is silent or was cut short."""
    with get_client(sync_client=True) as client:
        Watchdog(client, [deployment]).watch_until_settled()

"""The alert for a run that failed or crashed. It may be sent by another process than the run's."""

from contextlib import suppress
from typing import Any

from prefect import get_client
from prefect.client.schemas.objects import FlowRun, State

from esca.dispatch.alerts import send_alert
from esca.dispatch.config import load_config
from esca.errors import EscaError

CONFIG_VARIABLE = "ESCA_CONFIG"


def config_address(flow_run: FlowRun) -> str:
    """A deployment's own record names its config, so nothing in a run's form can change it."""
    if "config" in flow_run.parameters and not flow_run.deployment_id:
        return flow_run.parameters["config"]
    with get_client(sync_client=True) as client:
        deployment = client.read_deployment(flow_run.deployment_id)  # type: ignore[arg-type]
    return (
        deployment.job_variables.get("env", {}).get(CONFIG_VARIABLE)
        or flow_run.parameters["config"]
    )


def alert_on_failure(flow: Any, flow_run: FlowRun, state: State) -> None:
    config = None
    with suppress(EscaError):  # the config itself may be what is broken
        config = load_config(config_address(flow_run))
    if not flow_run.parameters.get("dry_run"):
        cause = (state.message or "").removeprefix("Flow run encountered an exception: ")
        send_alert(config, f"The run {flow_run.name} {(state.name or 'failed').lower()}. {cause}")

"""The alert for a run that failed or crashed. It may be sent by another process than the run's."""

import json
import os
from contextlib import suppress
from typing import Any

from prefect import get_client
from prefect.client.schemas.objects import FlowRun, State

from esca.dispatch.alerts import send_alert
from esca.dispatch.config import load_config
from esca.errors import EscaError, InputError

CONFIGS = "ESCA_CONFIGS"
"""A variable that holds JSON: the address of the config for each deployment's name."""


def config_address(flow_run: FlowRun) -> str:
    """From the deployment's record or from `esca serve`, so that a run's form cannot change it."""
    if flow_run.deployment_id:
        with get_client(sync_client=True) as client:
            deployment = client.read_deployment(flow_run.deployment_id)
        variables = {**os.environ, **deployment.job_variables.get("env", {})}
        if address := json.loads(variables.get(CONFIGS, "{}")).get(deployment.name):
            return address
    if "config" not in flow_run.parameters:
        raise InputError(
            "This run belongs to no city. Start it from `esca serve` or `esca deploy`."
        )
    return flow_run.parameters["config"]


def alert_on_failure(flow: Any, flow_run: FlowRun, state: State) -> None:
    config = None
    with suppress(EscaError):  # the config itself may be what is broken
        config = load_config(config_address(flow_run))
    if not flow_run.parameters.get("dry_run"):
        cause = (state.message or "").removeprefix("Flow run encountered an exception: ")
        send_alert(config, f"The run {flow_run.name} {(state.name or 'failed').lower()}. {cause}")

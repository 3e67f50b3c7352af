"""Alerts and replacement runs after a failure or a crash. Other processes call these too."""

import json
import os
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, State
from prefect.client.schemas.responses import DeploymentResponse
from prefect.exceptions import ObjectNotFound
from prefect.logging.loggers import flow_run_logger

from esca.dispatch.config import CityConfig, load_config
from esca.dispatch.monitoring.alerts import send_alert, what_chargers_have
from esca.errors import EscaError, InputError

from ..logs import logging_to
from .runs import is_dry_run, is_reported, mark_reported

REFUSED = "Refused"  # the state of a run whose options cannot work
ATTEMPT_LABEL, MAX_ATTEMPTS = "esca.attempt", 3
UNSENT_ALERT_LABEL = "esca.untold"  # a label with an alert that the replacement run must send
PARAMETERS_EXPIRE_AFTER = timedelta(hours=1)  # a later replacement gets the default parameters
CONFIGS_VARIABLE = "ESCA_CONFIGS"
"""An environment variable that maps each deployment's name to its config's address, in JSON."""


def deployment_config_address(deployment: DeploymentResponse) -> str | None:
    variables = {**os.environ, **(deployment.job_variables.get("env") or {})}
    return json.loads(variables.get(CONFIGS_VARIABLE, "{}")).get(deployment.name)


def config_address(flow_run: FlowRun) -> str:
    """Return the address of the run's config. A deployed run's parameters cannot change it."""
    if flow_run.deployment_id:
        with get_client(sync_client=True) as client:
            if address := deployment_config_address(client.read_deployment(flow_run.deployment_id)):
                return address
    if "config" not in flow_run.parameters:
        raise InputError(
            "This run belongs to no city. Start it from `esca serve` or `esca deploy`."
        )
    return flow_run.parameters["config"]


def config_of(flow_run: FlowRun) -> CityConfig | None:
    """Return the run's config, or None if that is itself what is broken."""
    try:
        return load_config(config_address(flow_run))
    except EscaError:
        return None


def alert_on_failure(flow: Any, flow_run: FlowRun, state: State) -> None:
    if state.name == REFUSED and not flow_run.auto_scheduled:
        return  # whoever filled in the form sees why
    cause = (state.message or "").removeprefix("Flow run encountered an exception: ")
    _alert(flow_run, config_of(flow_run), f"The run {flow_run.name} failed. {cause}")


def recover_from_crash(flow: Any, flow_run: FlowRun, state: State) -> None:
    with get_client(sync_client=True) as client, suppress(ObjectNotFound):  # it was deleted
        alert_and_replace(client, client.read_flow_run(flow_run.id), state)


def alert_and_replace(client: SyncPrefectClient, flow_run: FlowRun, state: State) -> None:
    """Report a crash and start a new run, up to MAX_ATTEMPTS in case the run itself is at fault."""
    if is_reported(flow_run):
        return
    attempt, config = int(flow_run.labels.get(ATTEMPT_LABEL, 1)), config_of(flow_run)
    replace = flow_run.deployment_id and attempt < MAX_ATTEMPTS and not is_dry_run(flow_run)
    next_step = "Another starts in its place." if replace else "Find out why, and run again."
    text = f"The run {flow_run.name} crashed. {state.message} {next_step}"
    text += f" {what_chargers_have(config)}"
    flow_run_logger(flow_run).error("%s", text)
    # After a power cut the network may not be up yet, so the replacement tries again.
    unsent_alert = {} if _alert(flow_run, config, text) else {UNSENT_ALERT_LABEL: text[:500]}
    if replace and flow_run.deployment_id:
        asked_at = flow_run.expected_start_time or datetime.now(UTC)
        keep_parameters = datetime.now(UTC) - asked_at < PARAMETERS_EXPIRE_AFTER
        client.create_flow_run_from_deployment(
            flow_run.deployment_id,
            parameters=flow_run.parameters if keep_parameters else {},
            job_variables=flow_run.job_variables,
            labels={ATTEMPT_LABEL: attempt + 1, **unsent_alert},
            idempotency_key=f"after {flow_run.id}",
        )
    mark_reported(client, flow_run)


def _alert(flow_run: FlowRun, config: CityConfig | None, text: str) -> bool:
    """Send an alert, unless this is a dry run. Returns False if it could not be sent."""
    with logging_to(flow_run_logger(flow_run)):
        return is_dry_run(flow_run) or send_alert(config, text)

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
from pydantic import Field

from esca.dispatch.config import CityConfig, RunOptions, load_config
from esca.dispatch.monitoring.alerts import send_alert
from esca.manifest.model import Manifest
from esca.settings import validated

from .logs import logging_to
from .pipeline import FLOW_OPTIONS, run_in_flow
from .recovery.failures import UNTOLD, address_of, config_address
from .recovery.heartbeat import heartbeat
from .recovery.run_order import skipped, wait_for_turn
from .recovery.watchdog import Watchdog

Percent = Annotated[float, Field(ge=0, le=100)]
Effort = Annotated[float, Field(gt=0, le=100)]


@flow(name="esca", **FLOW_OPTIONS)
def deployed(
    threshold_pct: Percent | None = None,
    chargers_off: list[str] = [],  # noqa: B006
    chargers_back: list[str] = [],  # noqa: B006
    effort: Effort | None = None,
    fresh: bool = False,
    dry_run: bool = False,
    skip: list[str] = [],  # noqa: B006
    skip_hours: Annotated[float, Field(gt=0)] | None = None,
    urgent: list[str] = [],  # noqa: B006
    assign: list[str] = [],  # noqa: B006
) -> State[Manifest]:
    """Plan tours for the city's low scooters, and publish them.

    Args:
        threshold_pct: Collect scooters at or below this charge, in percent. Blank: the config's.
        chargers_off: Ids from the roster. They get no tour in this run or for the next 12 hours.
        chargers_back: Ids of chargers who were marked off, and can work after all.
        effort: 1 is the usual search, 0.25 is quicker, 4 finds shorter tours. Blank: the config's.
        fresh: Drop the promises of earlier runs. Chargers on the road may lose their stops.
        dry_run: Show the result on this page, and publish nothing.
        skip: Ids or codes of scooters to leave where they are.
        skip_hours: How long they are skipped. Blank: 12.
        urgent: Ids or codes of scooters to plan before all others.
        assign: A scooter and the charger who is to get it, as in K7X2=c7.
    """
    options = validated(RunOptions, locals(), "The run's form")
    context: Any = FlowRunContext.get()
    with heartbeat(flow_run := context.flow_run), get_client(sync_client=True) as client:
        config = load_config(address := config_address(flow_run))
        with logging_to(get_run_logger()):
            if UNTOLD in flow_run.labels:
                send_alert(config, str(flow_run.labels[UNTOLD]))
            if not options.dry_run and (
                ended := _retire_if_renamed(client, flow_run, config)
                or wait_for_turn(client, flow_run, config)
            ):
                return ended
        return run_in_flow(address, config, options)


def _retire_if_renamed(
    client: SyncPrefectClient, flow_run: FlowRun, config: CityConfig
) -> State[Any] | None:
    """Also frees a deployment of release 0.1 from its slot, which a dead run could keep."""
    assert flow_run.deployment_id
    mine = client.read_deployment(flow_run.deployment_id)
    if mine.global_concurrency_limit:
        client.update_deployment(mine.id, DeploymentUpdate(concurrency_limit=None))
    if mine.name == config.city:
        return None
    try:
        successor = client.read_deployment_by_name(f"esca/{config.city}")
    except ObjectNotFound:
        return None
    if successor.paused or not address_of(successor):
        return None
    client.pause_deployment(mine.id)
    return skipped(f"The city is now {config.city}, which has its own deployment.")


@flow(name="esca-recovery", persist_result=False)
def recover(deployment: UUID) -> None:
    """Look for dead runs of a city. The server starts this when one of them falls silent."""
    with get_client(sync_client=True) as client:
        Watchdog(client, [deployment]).until_all_are_heard()

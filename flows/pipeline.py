"""The Prefect flow that runs one city once."""

from datetime import datetime
from typing import Any

from prefect import flow, get_run_logger
from prefect.states import Completed, State

from esca.dispatch.config import CityConfig, load_config
from esca.dispatch.pipeline import run_city
from esca.dispatch.run_options import RunOptions, expand_run_options
from esca.manifest.figures import headline
from esca.manifest.model import Manifest
from esca.settings import validated

from .artifacts import show_artifacts
from .logs import logging_to
from .recovery.failures import alert_on_failure, recover_from_crash
from .tasks import AsTasks

FLOW_OPTIONS: dict[str, Any] = {
    "persist_result": False,
    "on_failure": [alert_on_failure],
    "on_crashed": [recover_from_crash],
}


def run_in_flow(address: str, config: CityConfig, options: RunOptions) -> State[Manifest]:
    """Run the steps of `run_city` as tasks of the calling flow, and return its final state."""
    log = get_run_logger()
    with logging_to(log):
        manifest, repeated = run_city(config, options, AsTasks())
    if repeated:
        return Completed(name="Unchanged", message="This run is published already.", data=manifest)
    for warning in (*manifest.partial_because, *manifest.warnings):
        log.warning("%s", warning)
    log.info("Run %s: %s.", manifest.run_id, headline(manifest))
    show_artifacts(manifest, address, config, published=not options.dry_run)
    name = "Partial" if manifest.status == "partial" else "Completed"
    return Completed(name=name, message=headline(manifest), data=manifest)


@flow(name="esca-run", **FLOW_OPTIONS)
@expand_run_options()
def dispatch(config: str, as_of: datetime | None = None, **options: Any) -> State[Manifest]:
    """Plan and publish the city in a config file. The call returns the manifest."""
    city = load_config(config)
    checked = validated(RunOptions, options | {"as_of": as_of}, "The run's options")
    return run_in_flow(config, city, checked)

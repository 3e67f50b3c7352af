"""One run for one city."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from prefect import flow, get_run_logger
from prefect.states import Completed, State

from esca.dispatch.config import RunOptions, load_config
from esca.dispatch.pipeline import run_city
from esca.manifest.figures import headline
from esca.manifest.model import Manifest
from esca.settings import validated

from .artifacts import show_artifacts
from .failures import alert_on_failure
from .tasks import AsTasks

FLOW_OPTIONS: dict[str, Any] = {
    "persist_result": False,
    "on_failure": [alert_on_failure],
    "on_crashed": [alert_on_failure],
}


def run_in_flow(address: str, options: RunOptions) -> State[Manifest]:
    """The steps of `run_city` as tasks of whichever flow calls this."""
    manifest, repeated = run_city(load_config(address), options, AsTasks())
    if repeated:
        return Completed(name="Unchanged", message="This run is published already.", data=manifest)
    get_run_logger().info("Run %s: %s.", manifest.run_id, headline(manifest))
    show_artifacts(manifest, published=not options.dry_run)
    name = "Partial" if manifest.status == "partial" else "Completed"
    return Completed(name=name, message=headline(manifest), data=manifest)


@flow(name="esca-run", **FLOW_OPTIONS)
def dispatch(
    config: str,
    as_of: datetime | None = None,
    *,
    threshold_pct: float | None = None,
    effort: float | None = None,
    chargers_off: Sequence[str] = (),
    chargers_back: Sequence[str] = (),
    fresh: bool = False,
    dry_run: bool = False,
) -> State[Manifest]:
    """Plan and publish the city in a config file. The call returns the manifest."""
    asked = {name: value for name, value in locals().items() if name in RunOptions.model_fields}
    return run_in_flow(config, validated(RunOptions, asked, "The run's options"))

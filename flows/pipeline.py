"""One run for one city."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from prefect import flow, get_run_logger
from prefect.states import Completed, State
from prefect.utilities.annotations import quote

from esca.dispatch.alerts import concern, send_alert
from esca.dispatch.config import RunOptions, load_config
from esca.dispatch.gathering.start import already_published, situate
from esca.manifest.figures import headline
from esca.manifest.model import Manifest
from esca.planning.plan import make_plan
from esca.settings import validated

from . import tasks
from .artifacts import show_artifacts
from .failures import alert_on_failure

FLOW_OPTIONS: dict[str, Any] = {
    "persist_result": False,
    "on_failure": [alert_on_failure],
    "on_crashed": [alert_on_failure],
}


def run_city(address: str, as_of: datetime | None, options: RunOptions) -> State[Manifest]:
    """The pipeline, inside whichever flow calls it."""
    config = load_config(address)
    run = tasks.begin(quote(config), as_of, options)
    situation, origin = situate(run, tasks.read_feeds(run))
    if manifest := already_published(run, origin):
        return Completed(name="Unchanged", message="This run is published already.", data=manifest)

    demand = tasks.select(quote(situation))
    with tasks.zone_tasks(config) as runner:
        plan = make_plan(demand, runner)
    release = tasks.check_and_render(quote(plan), quote(origin))
    manifest = release.manifest
    if not options.dry_run:
        tasks.publish(quote(config.history()), quote(release), quote(run.after))
        if text := concern(manifest, config):
            send_alert(config, text)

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
    return run_city(config, as_of, validated(RunOptions, asked, "The run's options"))

"""The Prefect flow that runs one city once, and the state in which it ends."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from prefect import flow, get_run_logger
from prefect.states import Cancelled, Completed, Failed, State

from esca import cancellation
from esca.dispatch.config import CityConfig, load_config
from esca.dispatch.monitoring.alerts import what_chargers_have
from esca.dispatch.orchestrator import RunResult
from esca.dispatch.pipeline import run_city
from esca.dispatch.run_options import RunOptions, expand_run_options
from esca.errors import EscaError, OptionError
from esca.manifest.figures import headline
from esca.manifest.model import Manifest
from esca.settings import validated
from esca.wording import in_utc

from .artifacts import DRY_RUN, show_cards
from .logs import logging_to, without_flags
from .recovery.cancelling import CANCELLED, confirm_wanted, overrule_late_cancel
from .recovery.failures import REFUSED, alert_on_failure, config_address, recover_from_crash
from .recovery.runs import current_run
from .tasks import AsTasks


def _run_name() -> str:
    """Name a run after its city and the time at which it was due."""
    run = current_run()
    due = run.expected_start_time or datetime.now(UTC)
    name = in_utc(due)
    with suppress(EscaError):  # the run itself will report it
        config = load_config(config_address(run))
        name = f"{config.city} {config.local_time(due)}"
    return f"Dry run, {name}" if run.parameters.get("dry_run") else name


FLOW_OPTIONS: dict[str, Any] = {
    "flow_run_name": _run_name,
    "persist_result": False,
    "on_failure": [alert_on_failure],
    "on_crashed": [recover_from_crash],
}


class InFlow(AsTasks):
    """Carries out a run as the current flow run, and shows its plan on that run's page."""

    def __init__(self, address: str, config: CityConfig, *, dry_run: bool) -> None:
        super().__init__()
        self.address, self.config, self.dry_run = address, config, dry_run
        self.flow_run, self.log = current_run(), get_run_logger()
        self.began_publishing = False

    def confirm(self, run_id: str) -> None:
        confirm_wanted(self.flow_run.id, run_id)
        self.began_publishing = True

    def show(self, result: RunResult) -> None:
        manifest = result.manifest
        for warning in (*manifest.partial_because, *manifest.warnings):
            self.log.warning("%s", without_flags(warning))
        what = f"{DRY_RUN} It would be" if self.dry_run else f"Published run {manifest.run_id}"
        self.log.info("%s: %s.", what, headline(manifest))
        show_cards(result, self.address, self.config, dry_run=self.dry_run)


def run_in_flow(address: str, config: CityConfig, options: RunOptions) -> State[Any]:
    """Run the steps of `run_city` as tasks of the calling flow, and return its final state."""
    orchestrator = InFlow(address, config, dry_run=options.dry_run)
    try:
        with logging_to(orchestrator.log):
            result = run_city(config, options, orchestrator)
    except cancellation.Cancelled:
        text = f"{CANCELLED} {what_chargers_have(config)}"
        return Cancelled(message=text, data=EscaError(text))
    except EscaError as error:
        return failed(error, config, may_be_published=orchestrator.began_publishing)
    except Exception:
        orchestrator.log.error("%s", what_chargers_have(config))
        raise
    if orchestrator.began_publishing:
        overrule_late_cancel(orchestrator.flow_run.id)
    return _completed(result, config, dry_run=options.dry_run)


def _completed(result: RunResult, config: CityConfig, *, dry_run: bool) -> State[Manifest]:
    manifest = result.manifest
    if dry_run:
        text = f"{DRY_RUN} {what_chargers_have(config)}"
        return Completed(name="DryRun", message=text, data=manifest)
    if result.repeated:
        return Completed(name="Unchanged", message="This run is published already.", data=manifest)
    text = f"Published: {headline(manifest)}."
    if manifest.status == "partial":
        text += f" The plan is partial. {without_flags(' '.join(manifest.partial_because))}"
        return Completed(name="Partial", message=text, data=manifest)
    return Completed(message=text, data=manifest)


def failed(
    error: EscaError, config: CityConfig | None, *, may_be_published: bool = False
) -> State[Any]:
    """Return the state for an expected error. If it were raised, Prefect would log a traceback."""
    parts = [without_flags(str(error)), what_chargers_have(config)]
    if not may_be_published:
        parts.insert(1, "Nothing was published.")
    text = " ".join(parts)
    get_run_logger().error("%s", text)
    name = REFUSED if isinstance(error, OptionError) else "Failed"
    return Failed(name=name, message=text, data=error)


@flow(name="esca-run", **FLOW_OPTIONS)
@expand_run_options()
def dispatch(config: str, as_of: datetime | None = None, **options: Any) -> State[Manifest]:
    """Plan and publish the city in a config file. The call returns the manifest."""
    try:
        city = load_config(config)
        checked = validated(RunOptions, options | {"as_of": as_of}, "The run's options")
    except EscaError as error:
        return failed(error, None)
    return run_in_flow(config, city, checked)

"""One run of one city, from its config to its published plan."""

import logging
import os
from datetime import datetime
from typing import Any

from ..cancellation import run_cancellable
from ..errors import EscaError, OptionError, Terminated
from ..manifest.model import Manifest
from ..settings import validated
from ..steps import Step
from ..store.publishing import publish
from .config import CityConfig, load_config
from .deciding import decide
from .inputs.feeds import read_feeds
from .inputs.start import RunStart, already_published, gather_inputs, start_run
from .messages.delivery import channels
from .messages.telling import tell_chargers
from .monitoring.alerts import alert_text, call_heartbeat, send_alert
from .orchestrator import InProcess, Orchestrator, RunResult
from .outputs import make_bundle
from .run_options import RunOptions, expand_run_options

log = logging.getLogger(__name__)


def run_city(config: CityConfig, options: RunOptions, orchestrator: Orchestrator) -> RunResult:
    """Run the steps under the time limit, then send any alert and call the heartbeat address."""
    result, faults = run_cancellable(
        lambda: _run_steps(config, options, orchestrator), config.time_limit_minutes
    )
    for fault in faults:
        log.warning("%s", fault)
    about_plan = None if result.repeated else alert_text(result.manifest, config)
    alert = " ".join(filter(None, [about_plan, *faults]))
    if not options.dry_run and (not alert or send_alert(config, alert)):
        call_heartbeat(config)  # skipped after a lost alert, so that the monitor raises one
    return result


def _run_steps(
    config: CityConfig, options: RunOptions, orchestrator: Orchestrator
) -> tuple[RunResult, list[str]]:
    """Return the result, and what went wrong after publishing."""
    step, history = orchestrator.step, config.history()
    start = step("read roster and ledger", start_run)(config, options)
    previous = start.head.manifest if start.head else None
    feeds = read_feeds(start.reader(config, save=not options.dry_run), step)
    inputs, provenance = gather_inputs(config, start, feeds)
    if (
        start.head
        and not options.dry_run
        and already_published(history, start.head, inputs, provenance)
    ):
        return RunResult(start.head.manifest, repeated=True), _tell(
            config, start.head.manifest, start, step
        )

    with orchestrator.searching(config) as runner:
        decision = decide(inputs, runner, step)
    bundle = step("check and render", make_bundle)(inputs, decision, provenance)
    if options.dry_run:
        orchestrator.show(result := RunResult(bundle.manifest, previous))
        return result, []
    published = step("publish", publish)(history, bundle, start.head, orchestrator.confirm)
    orchestrator.show(result := RunResult(published or bundle.manifest, previous))
    faults = _tell(config, result.manifest, start, step)
    try:
        start.previous.tidy_up(history)
    except EscaError as error:
        faults.append(f"The plan is published, but used reports were not cleared away. {error}")
    return result, faults


def _tell(config: CityConfig, manifest: Manifest, start: RunStart, step: Step) -> list[str]:
    """Send chargers their messages, if that is set up. Return what went wrong."""
    if not channels():
        return []
    try:
        return step("tell chargers", tell_chargers)(config, manifest, start.files.roster)
    except EscaError as error:
        return [f"The plan is published, but not every charger was told. {error}"]


@expand_run_options()
def run(
    config: str | os.PathLike[str], *, as_of: datetime | str | None = None, **options: Any
) -> Manifest:
    """Plan and publish one city, in this process and without Prefect.

    Args:
        config: the city's TOML file, on disk or at s3://.
        as_of: the time to plan for. Default: now. One without a zone is in the city's.
        {options}

    Raises:
        InputError: for bad data or settings.
        EscaError: when the store or every feed fails, or another run published first.
    """
    checked, city = validated(RunOptions, options | {"as_of": as_of}, "esca.run"), None
    try:
        city = load_config(os.fspath(config))
        return run_city(city, checked, InProcess()).manifest
    except (Exception, Terminated) as error:
        if not checked.dry_run and not isinstance(error, OptionError):
            send_alert(city, f"The run failed. {_cause(error)}")
        raise


def _cause(error: BaseException) -> str:
    if isinstance(error, Terminated):
        return "It was told to stop, by SIGTERM."
    # An unexpected error's message could hold anything, including a home's position.
    return str(error) if isinstance(error, EscaError) else f"{type(error).__name__}: see its log."

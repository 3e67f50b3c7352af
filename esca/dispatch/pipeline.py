"""One run of one city, from its config to its published plan."""

import os
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

from ..cancellation import run_cancellable
from ..errors import EscaError, Terminated
from ..manifest.model import Manifest
from ..settings import validated
from ..store.publishing import publish
from .config import CityConfig, load_config
from .deciding import decide
from .inputs.feeds import read_feeds
from .inputs.start import already_published, gather_inputs, start_run
from .monitoring.alerts import alert_text, call_heartbeat, send_alert
from .orchestrator import InProcess, Orchestrator
from .outputs import make_bundle
from .run_options import RunOptions, expand_run_options


class RunResult(NamedTuple):
    manifest: Manifest
    repeated: bool = False
    """True if an identical run was published before, and `manifest` is that run's."""


def run_city(config: CityConfig, options: RunOptions, orchestrator: Orchestrator) -> RunResult:
    """Run the steps under the time limit, then send any alert and call the heartbeat address."""
    result = run_cancellable(
        lambda: _run_steps(config, options, orchestrator), config.time_limit_minutes
    )
    alert = None if result.repeated else alert_text(result.manifest, config)
    if not options.dry_run and (not alert or send_alert(config, alert)):
        call_heartbeat(config)  # skipped after a lost alert, so that the monitor raises one
    return result


def _run_steps(config: CityConfig, options: RunOptions, orchestrator: Orchestrator) -> RunResult:
    step, history = orchestrator.step, config.history()
    start = step("read roster and ledger", start_run)(config, options)
    feeds = read_feeds(start.reader(config, save=not options.dry_run), step)
    inputs, provenance = gather_inputs(config, options, start, feeds)
    if (
        start.head
        and not options.dry_run
        and already_published(history, start.head, inputs, provenance)
    ):
        return RunResult(start.head.manifest, repeated=True)

    with orchestrator.searching(config) as runner:
        decision = decide(inputs, runner, step)
    bundle = step("check and render", make_bundle)(inputs, decision, provenance)
    if options.dry_run:
        return RunResult(bundle.manifest)
    published = step("publish", publish)(history, bundle, start.head)
    with suppress(EscaError):  # the next run or `esca verify --repair` will do it
        start.previous.tidy_up(history)
    return RunResult(published or bundle.manifest)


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
        if not checked.dry_run:
            send_alert(city, f"The run failed. {_cause(error)}")
        raise


def _cause(error: BaseException) -> str:
    if isinstance(error, Terminated):
        return "It was told to stop, by SIGTERM."
    # An unexpected error's message could hold anything, including a home's position.
    return str(error) if isinstance(error, EscaError) else f"{type(error).__name__}: see its log."

"""Commands that set up a city and monitor it."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ..errors import EscaError
from ..wording import in_utc
from . import options as o
from .terminal import say, showing_map_progress


def init(
    folder: Annotated[Path, Argument(help="Where to write them.")] = Path(),
    city: Annotated[str, Option(help="The city's name.")] = "city",
    currency: o.Currency = None,
    distance_unit: o.DistanceUnit = None,
) -> None:
    """Write a commented config and a sample roster."""
    from .samples import write_starter

    config = write_starter(
        folder, city, o.parse_settings({"currency": currency, "distance_unit": distance_unit})
    )
    say(f"Wrote {config} and {folder / 'chargers.csv'}.")
    say(f"Put an export in {folder / 'exports'}, list your chargers, then run: esca check {config}")


def check(
    config: o.Config,
    as_of: Annotated[
        str | None, Option(metavar="TIME", help="Judge ages at this time. Default: now.")
    ] = None,
    alert: Annotated[bool, Option("--alert", help="Also send a test alert.")] = False,
    message: Annotated[
        str | None, Option(metavar="CHARGER", help="Also send this charger a test message.")
    ] = None,
) -> None:
    """Try everything that a run needs, without planning, and show when the next runs are."""
    from ..dispatch.config import load_config
    from ..dispatch.monitoring import health

    city, codes = load_config(config), [0]
    results = health.check(city, city.to_utc(o.parse_time(as_of)), alert=alert, message_to=message)
    with showing_map_progress():
        for result in results:
            codes.append(result.exit_code)
            verdict = "FAILED" if result.exit_code else "WARN" if result.has_warnings else "ok"
            say(f"{verdict:<6} {result.subject}: {result.text}", stderr=bool(result.exit_code))
    raise Exit(max(codes))


def status(
    config: o.Config,
    grace: Annotated[str, Option(help="How long a scheduled run may take to publish.")] = "30m",
    max_age: Annotated[str | None, Option(help="Also fail if the plan is older than this.")] = None,
) -> None:
    """Exit 1 when the newest manifest is older than the schedule allows. For monitors."""
    from ..dispatch.config import load_config
    from ..dispatch.schedule import last_due
    from ..manifest.figures import headline

    city, now = load_config(config), datetime.now(UTC)
    limits = [last_due(city.schedule, city.timezone, now - o.parse_duration(grace, "--grace"))]
    limits += [now - o.parse_duration(max_age, "--max-age")] if max_age else []
    manifest = city.history().latest()
    newest = f"{city.city}: the newest plan is from {in_utc(manifest.as_of)}"
    for due in filter(None, limits):
        if manifest.as_of < due.replace(microsecond=0):
            raise EscaError(
                f"{newest}, but one was due at {in_utc(due.astimezone(UTC))}. "
                "Look at the city's runs in the Prefect UI."
            )
    say(f"{newest}, {manifest.status}: {headline(manifest)}.")

"""Commands that set up a city and monitor it."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ..errors import EscaError, InputError
from ..wording import in_utc
from . import options as o
from .terminal import say, showing_map_progress


def init(
    folder: Annotated[Path, Argument(help="Where to write the config.")] = Path(),
    city: Annotated[str, Option(help="The city's name.")] = "city",
    export: Annotated[
        str | None,
        Option("--from", metavar="EXPORT", help="Read this export, and write down its columns."),
    ] = None,
    chargers: Annotated[str | None, Option(help="Your roster. Default: write a sample.")] = None,
    threshold_pct: o.Threshold = None,
    pay_per_scooter: Annotated[float | None, Option(help="What each scooter pays.")] = None,
    currency: o.Currency = None,
    distance_unit: o.DistanceUnit = None,
    timezone: o.TimeZone = None,
    operator: o.Operator = None,
    max_range_km: o.MaxRange = None,
    battery_scale: o.BatteryScale = None,
    range_unit: o.RangeUnit = None,
    columns: o.ColumnNames = None,
    encoding: o.Encoding = None,
    date_order: o.DateOrder = None,
    token_env: o.TokenEnv = None,
) -> None:
    """Write a config for a city, with just what its first run needs."""
    arguments = dict(locals())
    from ..ingest.roster import read_roster
    from ..ingest.sources.files import read_file
    from .starter import without_guesses, write_starter

    settings, source, warnings = o.parse_settings(arguments), None, []
    if export:
        source, fleet = without_guesses(o.parse_source(arguments, export), settings.timezone)
        warnings += fleet.warnings
    elif o.parse_source(arguments, "none") != o.parse_source({}, "none"):
        raise InputError("The options for reading an export need one. Add --from EXPORT.")
    if chargers:
        warnings += read_roster(read_file(chargers))[1]
    config, *sample = write_starter(folder, city, settings, source, chargers)
    for warning in warnings:
        say(f"Warning: {warning}")
    say(f"Wrote {config}" + (", with the columns that were found." if export else "."))
    for roster in sample:
        say(f"Wrote {roster}. Replace its two rows with your chargers.")
    if not export:
        say(f"Put an export in {folder / 'exports'}.")
    say(f"Next: esca check {config}")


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

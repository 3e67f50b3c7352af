"""Arguments that several commands share."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from ..errors import InputError

if TYPE_CHECKING:
    from ..settings import FleetSource, PlanSettings


def export_option(text: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, rich_help_panel="Reading the export", **more)


def rule_option(text: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, rich_help_panel="Rules", **more)


def parse_percent(text: str) -> float:
    try:
        return float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        raise BadParameter(f"'{text}' is not a percentage. Write it as 30 or 30%.") from None


Config = Annotated[str, Argument(help="The city's TOML file, on disk or at s3://.")]
Configs = Annotated[list[str], Argument(help="One TOML file for each city.")]
Fleets = Annotated[list[str], Argument(help="Exports: files, globs, s3:// or http(s) addresses.")]
Chargers = Annotated[str, Option(help="The roster: charger_id, lat, lon.")]
Zones = Annotated[
    str | None, Option(help="Polygons: GeoJSON, shapefile, KML... Default: made from the fleet.")
]
ZoneProperty = Annotated[str | None, Option(help="The property that names a zone.")]
StoreAddress = Annotated[
    str, Argument(metavar="STORE", help="A folder, s3://bucket/prefix, or a city's config.")
]
CityName = Annotated[
    str | None, Option(help="The city. Not needed with a config, or for `plan --out`.")
]
FirstDay = Annotated[
    str | None, Option("--from", metavar="DATE", help="The first day, in the city's time zone.")
]
LastDay = Annotated[str | None, Option("--to", metavar="DATE", help="The last day.")]
RunId = Annotated[str | None, Option("--run", help="A run's id. Default: the newest.")]
AsJson = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
PortalHost = Annotated[str, Option(help="Where the portal listens.")]
PortalPort = Annotated[
    int | None,
    Option(
        min=1, max=65535, help="The portal's. Default: that of a portal_url on loopback, or 8780."
    ),
]
Currency = Annotated[str | None, Option(help="The sign or code shown with pay, such as $.")]
DistanceUnit = Annotated[str | None, Option(help="km, or mi for miles, on sheets and the map.")]
Workers = Annotated[int | None, Option(min=1, help="Threads. Default: one for each core.")]
Seed = Annotated[int | None, Option(help="The same input and seed give the same plan.")]
Effort = Annotated[float | None, Option(help="Search moves, as a multiple of the default.")]
Threshold = Annotated[
    float | None,
    Option(
        "--threshold",
        metavar="PCT",
        parser=parse_percent,
        help="Low is at or below this charge, in percent. Default: 30.",
    ),
]

Operator = Annotated[
    str | None, export_option("For rows that name none. Default: the feed's or file's name.")
]
MaxRange = Annotated[
    float | None, export_option("The full range, for rows with a range and no percentage.")
]
BatteryScale = Annotated[str | None, export_option("fraction or percent.")]
RangeUnit = Annotated[str | None, export_option("m, km or mi.")]
ColumnNames = Annotated[
    list[str] | None,
    export_option("State a column, as in battery=SoC.", "--column", metavar="FIELD=NAME"),
]
Encoding = Annotated[
    str | None, export_option("For text that is neither Unicode nor Windows-1252.")
]
DateOrder = Annotated[str | None, export_option("day_first or month_first.")]
MaxRejected = Annotated[float | None, export_option("Fail when a larger share of the rows is bad.")]
TokenEnv = Annotated[str | None, export_option("The variable that holds the feed's bearer token.")]
TimeZone = Annotated[
    str | None, export_option("The city's, for times that state none. Default: UTC.")
]
Kinds = Annotated[
    list[str] | None, export_option("Also collect this kind: bike or moped.", "--kind")
]


def parse_settings(arguments: dict[str, Any]) -> "PlanSettings":
    """Build plan settings from a command's arguments, which are named like the config's keys."""
    from ..settings import PlanSettings, validated

    return validated(PlanSettings, _given(arguments, PlanSettings), "The options")


def parse_source(arguments: dict[str, Any], source: str) -> "FleetSource":
    from ..settings import FleetSource, validated

    columns = parse_columns(arguments.get("columns"))
    values = _given(arguments, FleetSource) | {"source": source, "columns": columns}
    return validated(FleetSource, values, "The options")


def parse_columns(texts: list[str] | None) -> dict[str, str]:
    pairs = [text.split("=", 1) for text in texts or ()]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError("--column takes FIELD=NAME, as in --column battery=SoC.")
    return dict(pairs)


def _given(arguments: dict[str, Any], model: Any) -> dict[str, Any]:
    return {k: v for k, v in arguments.items() if k in model.model_fields and v is not None}


def parse_time(text: str | None, flag: str = "--as-of") -> datetime | None:
    try:
        time = datetime.fromisoformat(text) if text is not None else None
    except ValueError:
        time = datetime.min.replace(tzinfo=UTC)
    if time and not 2010 <= time.year < 2100:
        raise InputError(f"{flag}: '{text}' is not a time. Write it as 2026-08-05T06:40:00Z.")
    return time


def parse_date(text: str | None, flag: str) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag}: '{text}' is not a day. Write it as 2026-08-05.") from None


def parse_period(first: str | None, last: str | None) -> tuple[date | None, date | None]:
    days = parse_date(first, "--from"), parse_date(last, "--to")
    if days[0] and days[1] and days[0] > days[1]:
        raise InputError("--from is after --to. Exchange them.")
    return days


def parse_duration(text: str, flag: str) -> timedelta:
    if not (found := re.fullmatch(r"(\d{1,5}(?:\.\d+)?) ?([smhdw]?)", text)):
        raise InputError(f"{flag}: '{text}' is not a length of time. Write it as 90m, 12h or 30d.")
    unit = {"s": "seconds", "m": "minutes", "h": "hours", "w": "weeks"}.get(found[2], "days")
    return timedelta(**{unit: float(found[1])})

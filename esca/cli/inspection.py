"""`esca inspect`: show what is read from any input."""

import json
from datetime import UTC, datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Option

from ..errors import InputError
from . import options as o
from .terminal import emit, say

if TYPE_CHECKING:
    from ..dispatch.inputs.feeds import Feed
    from ..dispatch.inputs.summaries import InputKind
    from ..settings import PlanSettings

SHOWN_ROWS = 5
COLUMN_SETTINGS = {"hubs": "hub_columns", "depots": "depot_columns"}


class Kind(StrEnum):
    EXPORT = "export"
    ROSTER = "roster"
    ZONES = "zones"
    HUBS = "hubs"
    DEPOTS = "depots"
    EVENTS = "events"


def inspect(
    fleet: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="Any input file. An export may also be a folder, glob or http(s) address.",
        ),
    ],
    read_as: Annotated[
        Kind | None, Option("--as", help="What the file is. Default: told by its columns.")
    ] = None,
    threshold_pct: o.Threshold = None,
    as_json: o.AsJson = False,
    as_csv: Annotated[bool, Option("--csv", help="Print the rows as they were read.")] = False,
    hub_places: Annotated[int | None, Option(help="The places of hubs that state none.")] = None,
    zone_property: o.ZoneProperty = None,
    operator: o.Operator = None,
    max_range_km: o.MaxRange = None,
    battery_scale: o.BatteryScale = None,
    range_unit: o.RangeUnit = None,
    columns: o.ColumnNames = None,
    encoding: o.Encoding = None,
    date_order: o.DateOrder = None,
    max_rejected_pct: o.MaxRejected = None,
    token_env: o.TokenEnv = None,
    timezone: o.TimeZone = None,
    kinds: o.Kinds = None,
) -> None:
    """Show what esca reads from an export, a roster or any other input, and what it guesses."""
    arguments = dict(locals())
    from ..dispatch.inputs.feeds import read_once
    from ..dispatch.inputs.summaries import kind_of
    from ..ingest.sources.files import modified_at, read_file

    if as_json and as_csv:
        raise InputError("--json and --csv exclude each other. Give one.")
    if read_as not in (None, Kind.EXPORT):
        return _show_other(cast("InputKind", str(read_as)), arguments)
    settings = o.parse_settings(arguments)
    try:
        feed = read_once(o.parse_source(arguments, fleet), settings)
    except InputError as error:
        kind = "export" if read_as or not modified_at(fleet) else kind_of(read_file(fleet))
        if kind == "export":
            raise
        if kind is None:
            raise InputError(f"{error} If it is not an export, say what it is with --as.") from None
        return _show_other(kind, arguments)
    return _show_export(feed, settings, as_json=as_json, as_csv=as_csv)


def _show_other(kind: "InputKind", arguments: dict[str, Any]) -> None:
    from ..dispatch.inputs.summaries import summarise
    from ..ingest.sources.files import read_file
    from ..manifest.tables import spreadsheet_safe

    if stated := o.parse_columns(arguments["columns"]):
        if kind not in COLUMN_SETTINGS:
            raise InputError("--column is for exports, hubs and depots. Rename the column instead.")
        arguments = arguments | {COLUMN_SETTINGS[kind]: stated}
    file, settings = read_file(arguments["fleet"]), o.parse_settings(arguments)
    text, warnings, table = summarise(kind, file, settings, datetime.now(UTC))
    if arguments["as_json"]:
        about = {"kind": kind, "rows": len(table), "summary": text, "warnings": warnings}
        return emit(json.dumps(about, indent=1) + "\n")
    if arguments["as_csv"]:
        emit(spreadsheet_safe(table))
    else:
        say(f"{file.name}, read as {kind}: {text}")
        # Homes are shown only with --csv, since this output may end up in a log.
        shown = table.drop(columns=["lat", "lon"]) if kind == "roster" else table
        shown = shown.loc[:, (shown.notna() & (shown != "")).any()].head(SHOWN_ROWS)
        for line in shown.to_string(index=False, na_rep="").splitlines() if len(shown) else ():
            say(f"  {line}")
    for warning in warnings:
        say(f"Warning: {warning}", stderr=arguments["as_csv"])
    return None


def _show_export(feed: "Feed", settings: "PlanSettings", *, as_json: bool, as_csv: bool) -> None:
    from ..manifest.tables import spreadsheet_safe

    assert feed.fleet
    record, vehicles = feed.record, feed.fleet.vehicles
    counts = {
        "vehicles": len(vehicles),
        "low_charge": sum(count.low_charge for count in record.operators.values()),
        "unknown_charge": int(vehicles["battery_pct"].isna().sum()),
        "kinds": vehicles["kind"].value_counts().to_dict(),
        "states": vehicles["state"].value_counts().to_dict(),
    }
    if as_json:
        about = record.model_dump(
            mode="json", exclude={"role", "fault", "raw", "snapshot", "rejects"}
        )
        return emit(json.dumps(counts | about, indent=1) + "\n")
    if as_csv:
        for warning in record.warnings:
            say(f"Warning: {warning}", stderr=True)
        return emit(
            spreadsheet_safe(vehicles[["vehicle_id", *vehicles.columns.drop("vehicle_id")]])
        )

    def tally(numbers: dict[str, int]) -> str:
        return ", ".join(f"{count:,} {name}" for name, count in numbers.items()) or "none"

    say(
        f"{record.file}: {record.format}, "
        f"from {record.time:%Y-%m-%d %H:%M} UTC by its {record.time_from}"
    )
    say(f"  Vehicles  {len(vehicles):,}")
    stated_kinds = set(vehicles["kind"]) - {"unknown"}
    say(f"  Kinds     {tally(counts['kinds']) if stated_kinds else 'not stated'}")
    say(f"  States    {tally(counts['states'])}")
    lows = (f"{name} ({count.low_charge:,} low)" for name, count in record.operators.items())
    say(f"  Operators {', '.join(lows) or 'none'}")
    say(f"  Low       {counts['low_charge']:,} at or below {settings.threshold_pct:g}%")
    say(f"  Rejected  {tally(record.rejected)}")
    for label, texts in {"Guessed": record.guesses, "Warning": record.warnings}.items():
        for text in texts:
            say(f"  {label:<9} {text}")
    return None

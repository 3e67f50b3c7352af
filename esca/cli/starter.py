"""Write the config and the sample roster of `esca init`."""

import glob
import json
import os
import re
from pathlib import Path
from typing import Any

from ..dispatch.inputs.feeds import stable_operator_name
from ..errors import InputError
from ..ingest.export import read_export
from ..ingest.fleet import Fleet
from ..ingest.sources.fetching import fetch
from ..settings import FleetSource, PlanSettings
from ..store.backends.folder import FolderStore
from ..store.layout import Layout

CONFIG = """\
# One city. Relative paths start from this file's folder.
city = {city}
timezone = {timezone}  # the city's, such as "Europe/Berlin"
schedule = "0 5,13,21 * * *"  # when `esca serve` plans: at 05:00, 13:00 and 21:00
store = "out"  # where plans are published: a folder, or "s3://bucket/prefix"
chargers = {chargers}  # the roster: charger_id, lat and lon of each home
threshold_pct = {threshold_pct:g}  # a scooter at or below this charge is collected
{more}
[[fleets]]
source = {source}  # a file, a pattern (the newest file is read), or a GBFS or MDS address
{fleet}"""
ROSTER_NAME = "chargers.csv"
ROSTER = """\
charger_id,lat,lon
c1,39.9712,-83.0045
c2,39.9528,-82.9871
"""
DEFAULT_SOURCE = FleetSource(source="exports/*", operator="ours")
DATE_IN_NAME = r"(?<!\d)(?:20\d\d[-_.]?\d\d[-_.]?\d\d|1\d{9})(?:[T_ -]?\d[\d:_-]*\d)?Z?"


def write_starter(
    folder: Path,
    city: str,
    settings: PlanSettings,
    source: FleetSource | None = None,
    roster: str | None = None,
) -> list[Path]:
    """Write the config, and a sample roster unless one is given. Return the files' paths."""
    fleet = (source or DEFAULT_SOURCE).model_dump(mode="json", exclude_defaults=True)
    address = fleet.pop("source")
    more = settings.model_dump(mode="json", exclude_defaults=True)
    config = CONFIG.format(
        city=_toml(Layout(city).city),
        timezone=_toml(more.pop("timezone", settings.timezone)),
        chargers=_toml(_seen_from(folder, roster) if roster else ROSTER_NAME),
        threshold_pct=more.pop("threshold_pct", settings.threshold_pct),
        more=_toml_lines(more),
        source=_toml(_for_any_date(_seen_from(folder, address)) if source else address),
        fleet=_toml_lines(fleet),
    )
    files = {f"{city}.toml": config} | ({} if roster else {ROSTER_NAME: ROSTER})
    for name in files:
        if (folder / name).exists():
            keep = f", or use it with --chargers {folder / name}" if name == ROSTER_NAME else ""
            raise InputError(f"{folder / name} exists already. Name another folder{keep}.")
    FolderStore(str(folder)).write({name: text.encode() for name, text in files.items()})
    if not source:
        (folder / "exports").mkdir(exist_ok=True)
    return [folder / name for name in files]


def without_guesses(source: FleetSource, timezone: str) -> tuple[FleetSource, Fleet]:
    """Read the export, and return it with a source that states what had to be guessed."""
    export = fetch(source, timezone)
    fleet = read_export(export, source, timezone, None)
    found: dict[str, Any] = {"battery_scale": source.battery_scale or fleet.battery_scale}
    is_standard = fleet.format.startswith(("GBFS", "MDS"))
    if fleet.operator_guessed:
        names = set(fleet.vehicles["operator"])
        is_from_file_name = not is_standard or len(names) != 1
        found["operator"] = stable_operator_name(source) if is_from_file_name else names.pop()
    # A standard fixes its own names, and lets a feed leave columns out from one day to the next.
    if not is_standard:
        single = {name: labels[0] for name, labels in fleet.columns.items() if len(labels) == 1}
        found["columns"] = single | source.columns
    stated = source.model_copy(update=found)
    # A stated column serves only its own field, so one that served two must stay unstated.
    if read_export(export, stated, timezone, None).columns != fleet.columns:
        stated = stated.model_copy(update={"columns": source.columns})
    return stated, fleet


def _seen_from(folder: Path, address: str) -> str:
    is_absolute = "://" in address or os.path.isabs(address)
    return address if is_absolute else Path(os.path.relpath(address, folder)).as_posix()


def _for_any_date(address: str) -> str:
    """Replace a date in a file's name by *, so that later exports match too."""
    folder, name = os.path.split(address)
    if address.startswith("http") or glob.has_magic(address):
        return address
    return os.path.join(folder, re.sub(DATE_IN_NAME, "*", name))


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _toml_lines(values: dict[str, Any], prefix: str = "") -> str:
    return "".join(
        _toml_lines(value, f"{key}.")
        if isinstance(value, dict)
        else f"{prefix}{key} = {_toml(value)}\n"
        for key, value in values.items()
    )

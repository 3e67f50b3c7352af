"""One fleet's way into a run: fetched, kept raw, read, checked for age, and kept as Parquet."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial

from ...errors import EscaError, InputError
from ...ingest.export import Export, read_export, stem
from ...ingest.file import base_name
from ...ingest.fleet import Fleet
from ...ingest.sources.fetching import fetch
from ...manifest import columns, tables
from ...manifest.files import sha256
from ...manifest.model import Input, OperatorCount, StoredFile
from ...planning.selection import is_low
from ...settings import FleetSource, PlanSettings
from ...stopping import in_background
from ...store.history import History
from ...web import is_url, without_secrets
from ..config import CityConfig
from ..orchestrator import Step

IMPLAUSIBLY_LOW, ENOUGH_TO_JUDGE = 0.6, 30


@dataclass(frozen=True)
class Feed:
    record: Input
    fleet: Fleet | None = None
    error: EscaError | None = None

    @classmethod
    def failed(
        cls, source: FleetSource, error: EscaError, raw: list[StoredFile] | None = None
    ) -> "Feed":
        record = Input(
            role="fleet", source=without_secrets(source.source), fault=str(error), raw=raw or []
        )
        return cls(record, error=error)


def read_once(source: FleetSource, settings: PlanSettings) -> Feed:
    """For `plan` and `inspect`: nothing is stored, and age does not matter."""
    export = fetch(source, settings.timezone)
    fleet = read_export(export, source, settings.timezone, None)
    return describe(fleet, settings, source.source, export)


def read_feeds(
    config: CityConfig, settings: PlanSettings, as_of: datetime, step: Step, *, keep: bool
) -> list[Feed]:
    """A feed that fails does not stop the others. A store that fails stops the run."""
    keeper, max_age = config.history() if keep else None, timedelta(minutes=config.max_age_minutes)

    def read(source: FleetSource) -> Feed:
        name = source.operator or _steady_operator(source)
        retry = not is_url(source.source)  # the HTTP client has retried already
        try:
            export = step(f"fetch {name}", fetch, retry=retry)(source, settings.timezone, as_of)
        except EscaError as error:
            return Feed.failed(source, error)
        return step(f"read and keep {name}", read_for_run)(
            source, export, settings, as_of, max_age, keeper
        )

    reading = [in_background(partial(read, source)) for source in config.fleets]
    return [feed.result() for feed in reading]


def read_for_run(
    source: FleetSource,
    export: Export,
    settings: PlanSettings,
    as_of: datetime,
    max_age: timedelta,
    keeper: History | None,
) -> Feed:
    """Bad data gives a failed feed, as the run may go on without. A dry run has no `keeper`."""

    def keep(kind: str, time: datetime, data: bytes, ending: str) -> StoredFile | None:
        if not keeper:
            return None
        key = keeper.layout.dated(kind, time, data, ending)
        keeper.store.write({key: data})
        return StoredFile(key=key, sha256=sha256(data))

    copies = [keep("raw", as_of, file.data, _raw_ending(file.name)) for file in export.files]
    raw = list(filter(None, copies))
    try:
        named = source.model_copy(update={"operator": source.operator or _steady_operator(source)})
        fleet = read_export(export, named, settings.timezone, as_of)
        time = fleet.time or as_of
        _check_age(export.name, fleet, as_of - time, max_age)
    except InputError as error:
        return Feed.failed(source, error, raw)
    snapshot = keep(
        "fleet", time, tables.snapshot_bytes(fleet.vehicles, columns.FLEET, time), ".parquet"
    )
    rejects = None
    if len(fleet.rejects):
        rejects = keep(
            "rejects", time, tables.snapshot_bytes(fleet.rejects, columns.REJECTS, time), ".parquet"
        )
    record = describe(fleet, settings, source.source, export).record
    return Feed(
        record.model_copy(update={"raw": raw, "snapshot": snapshot, "rejects": rejects}), fleet
    )


def describe(
    fleet: Fleet, settings: PlanSettings, source: str, export: Export | None = None
) -> Feed:
    low = is_low(fleet.vehicles, settings).groupby(fleet.vehicles["operator"]).agg(["size", "sum"])
    counts = {
        name: OperatorCount(vehicles=size, low_charge=n) for name, size, n in low.itertuples()
    }
    suspects = [
        f"{n.low_charge:,} of {name}'s {n.vehicles:,} vehicles are low. Check the export's charge."
        for name, n in counts.items()
        if n.vehicles >= ENOUGH_TO_JUDGE and n.low_charge > IMPLAUSIBLY_LOW * n.vehicles
    ]
    record = Input(
        role="fleet",
        source=without_secrets(source),
        file=export.name if export else None,
        sha256=sha256(b"".join(page.data for page in export.pages)) if export else None,
        time=fleet.time,
        time_from=fleet.time_from if fleet.time else None,
        format=fleet.format,
        operators=counts,
        rejected=fleet.rejected,
        guesses=fleet.guesses,
        warnings=[*fleet.warnings, *suspects],
    )
    return Feed(record, fleet)


def _check_age(name: str, fleet: Fleet, age: timedelta, max_age: timedelta) -> None:
    if age > max_age:
        raise InputError(
            f"{name}: by its {fleet.time_from} the export is from {fleet.time:%Y-%m-%d %H:%M} UTC, "
            f"{age.total_seconds() / 60:,.0f} minutes before this run. Fetch a newer one, raise "
            f"max_age_minutes ({max_age.total_seconds() / 60:g}), "
            "or plan for that time with --as-of."
        )
    if -age > timedelta(minutes=5):
        fleet.warnings.append(
            f"The export is dated {fleet.time:%Y-%m-%d %H:%M} UTC, after this run."
        )


def _steady_operator(source: FleetSource) -> str:
    """Promises follow the operator's name, so it must not change with each export's date."""
    address = without_secrets(source.source)
    if is_url(address):
        return re.sub(
            r"^\w+://|:\d+|/(gbfs|free_bike_status|vehicle)[^/]*(/status)?/?$", "", address
        )
    for step in reversed(re.split(r"[/\\]", address)):
        undated = re.sub(r"[*?]|\[.*?]|\d{4}[\d_:.TZ-]*", "", stem(step))
        if name := undated.strip("_-. "):
            return name
    return "fleet"


def _raw_ending(name: str) -> str:
    return "-" + re.sub(r"[^A-Za-z0-9._-]+", "_", base_name(name))[-80:].rstrip(".")

"""Fetch each fleet's export, archive it raw, parse it, check it and save it as Parquet."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial

import pandas as pd
import pyarrow as pa

from ...cancellation import in_background
from ...errors import EscaError, InputError
from ...ingest.export import Export, read_export, stem
from ...ingest.file import base_name
from ...ingest.fleet import Fleet, Naming
from ...ingest.sources.fetching import fetch
from ...ledger.model import Ledger, empty_ledger
from ...manifest import columns, tables
from ...manifest.files import sha256
from ...manifest.model import Input, OperatorCount, StoredFile
from ...planning.selection import is_low
from ...settings import FleetSource, PlanSettings
from ...steps import Step
from ...store.history import Head
from ...web import is_url, without_secrets
from ...wording import in_utc
from ..config import CityConfig
from .completeness import check_completeness
from .feed_state import FeedState, FeedStateFile
from .input_checks import changed_columns, input_warnings

FROZEN_AFTER = timedelta(days=1)


@dataclass(frozen=True)
class Feed:
    """One fleet source after reading: its manifest record, and either its fleet or its error."""

    record: Input
    fleet: Fleet | None = None
    error: EscaError | None = None


class UnusableExport(InputError):
    """An export is bad or incomplete. The run goes on with the other feeds."""

    def __init__(self, feed: Feed) -> None:
        super().__init__(str(feed.error))
        self.feed = feed


def read_once(source: FleetSource, settings: PlanSettings) -> Feed:
    """Read a source for `esca plan` or `esca inspect`, without storing it or checking its age."""
    export = fetch(source, settings.timezone)
    fleet = read_export(export, source, settings.timezone, None)
    return describe_fleet(fleet, settings, source.source, export)


def read_feeds(reader: "FeedReader", step: Step) -> list[Feed]:
    """Read all feeds concurrently. A failed feed spares the others; a failed store raises."""
    zone, as_of = reader.settings.timezone, reader.as_of

    def read(source: FleetSource) -> Feed:
        name = source.operator or stable_operator_name(source)
        retry = not is_url(source.source)  # the HTTP client has retried already
        try:
            export = step(f"fetch {name}", fetch, retry=retry)(source, zone, as_of)
        except EscaError as error:
            return step(f"note that {name} is down", reader.record_failure)(source, error)
        try:
            return step(f"read and keep {name}", reader.read)(source, export)
        except UnusableExport as error:
            return error.feed

    reading = [in_background(partial(read, source)) for source in reader.config.fleets]
    return [feed.result() for feed in reading]


@dataclass(frozen=True)
class FeedReader:
    """Parses exports for one run, and saves them in the store if `save` is set."""

    config: CityConfig
    settings: PlanSettings
    as_of: datetime
    head: Head | None = None
    ledger: Ledger = field(default_factory=empty_ledger)
    save: bool = False

    def read(self, source: FleetSource, export: Export) -> Feed:
        """Parse an export. Raise UnusableExport if its data is bad or incomplete."""
        copies = [self._save("raw", self.as_of, f.data, _raw_suffix(f.name)) for f in export.files]
        raw, file = list(filter(None, copies)), self._state_file(source)
        state = file.load()
        try:
            naming = self._naming(source, state)
            fleet = read_export(export, source, self.settings.timezone, self.as_of, naming)
            _check_age(export.name, fleet, self.as_of, self.config.max_age_minutes)
            record = describe_fleet(fleet, self.settings, source.source, export).record
            changes = changed_columns(
                state.accepted.columns if state.accepted else {}, fleet.columns
            )
            record = check_completeness(record, fleet, state, self.ledger, self.as_of)
        except InputError as error:
            raise UnusableExport(self._failed(source, error, file, state, raw)) from None
        if self.save:
            file.save(state, is_needed=False)
        time = fleet.time or self.as_of
        stored = {"snapshot": self._save_table("fleet", fleet.vehicles, columns.FLEET, time)}
        if len(fleet.rejects):
            stored["rejects"] = self._save_table("rejects", fleet.rejects, columns.REJECTS, time)
        warnings = record.warnings + changes + file.warnings
        return Feed(record.model_copy(update={"raw": raw, "warnings": warnings, **stored}), fleet)

    def record_failure(self, source: FleetSource, error: EscaError) -> Feed:
        file = self._state_file(source)
        return self._failed(source, error, file, file.load(), [])

    def _failed(
        self,
        source: FleetSource,
        error: EscaError,
        file: FeedStateFile,
        state: FeedState,
        raw: list[StoredFile],
    ) -> Feed:
        if self.save:
            file.save(state, is_needed=True)
        address = without_secrets(source.source)
        record = Input(
            role="fleet", source=address, fault=str(error), raw=raw, warnings=file.warnings
        )
        return Feed(record, error=error)

    def _naming(self, source: FleetSource, state: FeedState) -> Naming:
        records = self.head.manifest.inputs if self.head else []
        known = {name for record in records for name in record.operators}
        known |= {*state.operators, *(scooter.operator for scooter in self.ledger.scooters)}
        stable = stable_operator_name(source)
        kept = stable if stable.lower() in known else None
        only = state.operators[0] if len(state.operators) == 1 else kept
        return Naming(stable, only, frozenset(known))

    def _state_file(self, source: FleetSource) -> FeedStateFile:
        address = without_secrets(source.source)
        # Feeds that differ only in a query or a system_id have the same address in a manifest.
        alike = [other for other in self.config.fleets if without_secrets(other.source) == address]
        written = self.config.as_written(address)
        return FeedStateFile(self.config.history(), self.head, written, alike.index(source))

    def _save_table(
        self, kind: str, table: pd.DataFrame, schema: pa.Schema, time: datetime
    ) -> StoredFile | None:
        return self._save(kind, time, tables.snapshot_bytes(table, schema, time), ".parquet")

    def _save(self, kind: str, time: datetime, data: bytes, suffix: str) -> StoredFile | None:
        if not self.save:
            return None
        history = self.config.history()
        key = history.layout.dated(kind, time, data, suffix)
        history.store.write({key: data})
        return StoredFile(key=key, sha256=sha256(data))


def describe_fleet(
    fleet: Fleet, settings: PlanSettings, source: str, export: Export | None = None
) -> Feed:
    """Return the fleet as a `Feed`, with the record that a manifest holds about it."""
    pages = export.pages if export else []
    checksum = in_background(lambda: sha256(b"".join(page.data for page in pages)))
    low = is_low(fleet.vehicles, settings).groupby(fleet.vehicles["operator"]).agg(["size", "sum"])
    counts = {
        name: OperatorCount(vehicles=size, low_charge=n) for name, size, n in low.itertuples()
    }
    record = Input(
        role="fleet",
        source=without_secrets(source),
        file=export.name if export else None,
        sha256=checksum.result() if export else None,
        time=fleet.time,
        time_from=fleet.time_from if fleet.time else None,
        format=fleet.format,
        operators=counts,
        operator_guessed=fleet.operator_guessed,
        short_row=fleet.cut_off.fingerprint if fleet.cut_off else None,
        rejected=fleet.rejected,
        columns=fleet.columns,
        guesses=fleet.guesses,
        warnings=[*fleet.warnings, *input_warnings(fleet, counts, settings)],
    )
    return Feed(record, fleet)


def _check_age(name: str, fleet: Fleet, now: datetime, max_age_minutes: float) -> None:
    time, basis, seen = fleet.time or now, fleet.time_from, fleet.vehicles["last_seen"]
    # A frozen backend often still sends a fresh timestamp, so check the vehicles' own times.
    if seen.count() > len(seen) / 2 and seen.max() < min(time, now - FROZEN_AFTER):
        time, basis = seen.max(), "newest vehicle report"
    if (minutes := (now - time).total_seconds() / 60) > max_age_minutes:
        raise InputError(
            f"{name}: by its {basis} the export is from {in_utc(time)}, "
            f"{minutes:,.0f} minutes before this run. Fetch a newer one, or raise "
            f"max_age_minutes from {max_age_minutes:g} (--as-of plans for an earlier time)."
        )
    if minutes < -5:
        fleet.warnings.append(f"The export is dated {in_utc(time)}, after this run.")


def stable_operator_name(source: FleetSource) -> str:
    """Derive an operator's name from the source's address, leaving out any date.

    Promises are keyed by operator, so the name must not change from one export to the next.
    """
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


def _raw_suffix(name: str) -> str:
    return "-" + re.sub(r"[^A-Za-z0-9._-]+", "_", base_name(name))[-80:].rstrip(".")

"""Fetch each fleet's export, archive it raw, parse it, check its age and save it as Parquet."""

import re
from dataclasses import dataclass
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
from ...manifest import columns, tables
from ...manifest.files import sha256
from ...manifest.model import Input, OperatorCount, StoredFile
from ...planning.selection import is_low
from ...settings import FleetSource, PlanSettings
from ...store.history import Head
from ...web import is_url, without_secrets
from ...wording import in_utc
from ..config import CityConfig
from ..orchestrator import Step
from .feed_state import FeedState, load_feed_state, save_feed_state
from .input_checks import input_warnings

FROZEN_AFTER = timedelta(days=1)


@dataclass(frozen=True)
class Feed:
    """One fleet source after reading: its manifest record, and either its fleet or its error."""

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
    """Read a source for `esca plan` or `esca inspect`, without storing it or checking its age."""
    export = fetch(source, settings.timezone)
    fleet = read_export(export, source, settings.timezone, None)
    return describe_fleet(fleet, settings, source.source, export)


def read_feeds(reader: "FeedReader", step: Step) -> list[Feed]:
    """Read all feeds concurrently. A failed feed spares the others; a failed store raises."""
    zone, as_of = reader.settings.timezone, reader.as_of

    def read(source: FleetSource) -> Feed:
        name = source.operator or _stable_operator_name(source)
        retry = not is_url(source.source)  # the HTTP client has retried already
        try:
            export = step(f"fetch {name}", fetch, retry=retry)(source, zone, as_of)
        except EscaError as error:
            return step(f"note that {name} is down", reader.record_failure)(source, error)
        return step(f"read and keep {name}", reader.read)(source, export)

    reading = [in_background(partial(read, source)) for source in reader.config.fleets]
    return [feed.result() for feed in reading]


@dataclass(frozen=True)
class FeedReader:
    """Parses exports for one run, and saves them in the store if `save` is set."""

    config: CityConfig
    settings: PlanSettings
    as_of: datetime
    head: Head | None = None
    known: frozenset[str] = frozenset()
    """The operator names that the store's plans and promises already use."""
    save: bool = False

    def read(self, source: FleetSource, export: Export) -> Feed:
        """Parse an export. Bad data returns a failed feed, so that the run can go on."""
        copies = [self._save("raw", self.as_of, f.data, _raw_suffix(f.name)) for f in export.files]
        raw, state = list(filter(None, copies)), self._load_state(source)
        try:
            naming = self._naming(source, state)
            fleet = read_export(export, source, self.settings.timezone, self.as_of, naming)
            _check_age(export.name, fleet, self.as_of, self.config.max_age_minutes)
            since = (state.empty_since or self.as_of) if fleet.vehicles.empty else None
            state = state.model_copy(update={"empty_since": since})
            if fleet.vehicles.empty:
                state.check_emptiness(export.name, self.as_of)
        except InputError as error:
            self._save_state(source, state)
            return Feed.failed(source, error, raw)
        time = fleet.time or self.as_of
        stored = {"snapshot": self._save_table("fleet", fleet.vehicles, columns.FLEET, time)}
        if len(fleet.rejects):
            stored["rejects"] = self._save_table("rejects", fleet.rejects, columns.REJECTS, time)
        record = describe_fleet(fleet, self.settings, source.source, export).record
        return Feed(record.model_copy(update={"raw": raw, **stored}), fleet)

    def record_failure(self, source: FleetSource, error: EscaError) -> Feed:
        self._save_state(source, self._load_state(source))
        return Feed.failed(source, error)

    def _naming(self, source: FleetSource, state: FeedState) -> Naming:
        stable, known = _stable_operator_name(source), self.known | set(state.operators)
        kept = stable if stable.lower() in known else None
        return Naming(stable, state.operators[0] if len(state.operators) == 1 else kept, known)

    def _load_state(self, source: FleetSource) -> FeedState:
        return load_feed_state(self.config.history(), self.head, self._source_as_written(source))

    def _save_state(self, source: FleetSource, state: FeedState) -> None:
        if self.save:
            save_feed_state(self.config.history(), self._source_as_written(source), state)

    def _source_as_written(self, source: FleetSource) -> str:
        return self.config.as_written(without_secrets(source.source))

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
        rejected=fleet.rejected,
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
            f"{minutes:,.0f} minutes before this run. Fetch a newer one, raise "
            f"max_age_minutes ({max_age_minutes:g}), or plan for that time with --as-of."
        )
    if minutes < -5:
        fleet.warnings.append(f"The export is dated {in_utc(time)}, after this run.")


def _stable_operator_name(source: FleetSource) -> str:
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

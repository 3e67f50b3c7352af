"""Combine the previous run, the local files and the feeds into a plan's inputs."""

import json
import logging
import uuid
from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from ...errors import EscaError, InputError
from ...ingest.file import base_name
from ...ledger.evidence import Evidence
from ...manifest.assembly import Provenance
from ...manifest.model import Input
from ...planning.inputs import PlanInputs, rejected_ids
from ...settings import PlanSettings
from ...store.history import Head, History
from ...store.inputs import (
    REQUEST,
    export_times,
    merged_fleet,
    request_of,
    shrunken_operators,
    stored_settings,
)
from ...store.verification import verify_run
from ...wording import counted
from ..config import CityConfig
from ..messages.telling import uninformed_chargers
from ..run_options import RunOptions
from .feeds import Feed, FeedReader
from .input_checks import shrunken_roster, sudden_changes, vanished_operators
from .local_files import LocalFiles, read_local_files
from .previous_state import PreviousState, load_previous_state

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunStart:
    """Everything that a run reads before it fetches the feeds."""

    options: RunOptions
    """With chargers' ids spelt as in the roster."""
    settings: PlanSettings
    as_of: datetime
    files: LocalFiles
    head: Head | None
    previous: PreviousState
    uninformed: frozenset[str]

    def reader(self, config: CityConfig, *, save: bool) -> FeedReader:
        return FeedReader(config, self.settings, self.as_of, self.head, self.previous.ledger, save)


def start_run(config: CityConfig, options: RunOptions) -> RunStart:
    """Read the local files and the previous run's state. This writes nothing."""
    settings, history = options.settings(config), config.history()
    as_of = config.to_utc(options.as_of)
    files = read_local_files(
        settings,
        config.chargers,
        config.zones,
        config.events,
        as_of,
        depots=config.depots,
        hubs=config.hubs,
    )
    options = options.with_roster_ids(files.roster["charger_id"], config.chargers)

    head = history.head()
    if head and as_of < head.manifest.as_of:
        raise InputError(
            f"{history.store.address(history.layout.latest)} is from "
            f"{head.manifest.as_of:%Y-%m-%dT%H:%M:%SZ}, and an older plan never replaces a newer. "
            "Plan for a later time (--as-of), or use `esca replay` for a past run."
        )
    previous = load_previous_state(history, head, files.reports, as_of, fresh=options.fresh)
    uninformed = uninformed_chargers(config, files.roster, previous.ledger, previous.inbox.invited)
    return RunStart(options, settings, as_of, files, head, previous, uninformed)


def gather_inputs(
    config: CityConfig, start: RunStart, feeds: list[Feed]
) -> tuple[PlanInputs, Provenance]:
    """Return the plan's inputs and the manifest's provenance. Raise if no feed is usable."""
    fleets, errors = [f.fleet for f in feeds if f.fleet], [f.error for f in feeds if f.error]
    if not fleets:
        for warning in (text for feed in feeds for text in feed.record.warnings):
            log.warning("%s", warning)  # no manifest will carry it
        if len(errors) == 1:
            raise errors[0]
        kind = InputError if all(isinstance(error, InputError) for error in errors) else EscaError
        raise kind(f"No feed is usable. {' '.join(map(str, errors))}")
    options, files, head, previous = start.options, start.files, start.head, start.previous
    records = [_as_configured(feed.record, config) for feed in feeds]
    evidence = Evidence(
        as_of=start.as_of,
        vehicles=merged_fleet([fleet.vehicles for fleet in fleets], records, previous.ledger),
        roster=files.roster,
        vehicles_before=previous.vehicles_before,
        export_times=export_times(records),
        shrunken_operators=shrunken_operators(records),
        takes_reports=bool(config.events),
        invited=previous.inbox.invited,
        uninformed=start.uninformed,
        reports=previous.new_reports,
        orders=previous.inbox.orders + options.orders(),
        earlier_stops=previous.earlier_stops,
        rulings=previous.rulings,
        rejected=rejected_ids([fleet.rejects for fleet in fleets]),
        chargers_off=options.chargers_off,
        chargers_back=options.chargers_back,
        fresh=options.fresh,
    )
    before = [_as_configured(record, config) for record in head.manifest.inputs] if head else []
    warnings = data_warnings(records, evidence.vehicles) + sudden_changes(records, before)
    chargers = set(files.roster["charger_id"])
    roster_warnings, roster_faults = shrunken_roster(
        config.as_written(config.chargers), chargers, previous.ledger, previous.chargers_before
    )
    faults = [record.fault for record in records if record.fault]
    provenance = Provenance(
        city=config.city,
        run_id=run_id(start.as_of, uuid.uuid4().hex),
        inputs=records + [_as_configured(record, config) for record in files.records],
        previous_run_id=head.manifest.run_id if head else None,
        previous_sha256=head.sha256 if head else None,
        warnings=[
            *previous.warnings,
            *warnings,
            *roster_warnings,
            *map(config.as_written, files.warnings),
        ],
        partial_because=faults + vanished_operators(records, before) + roster_faults,
        stated_time=start.as_of if options.as_of else None,
    )
    return PlanInputs(
        start.settings, evidence, files.zones, previous.ledger, files.sites
    ), provenance


def _as_configured(record: Input, config: CityConfig) -> Input:
    """Spell a record's paths as the config does, so that no manifest reveals local folders."""
    texts = record.model_dump(include={"source", "file", "fault"}, exclude_none=True)
    lists = record.model_dump(include={"guesses", "warnings"})
    return record.model_copy(
        update={name: config.as_written(text) for name, text in texts.items()}
        | {name: list(map(config.as_written, lines)) for name, lines in lists.items()}
    )


def run_id(as_of: datetime, digits: str) -> str:
    return f"{as_of:%Y%m%dT%H%M%SZ}-{digits[:8]}"


def data_warnings(records: list[Input], vehicles: pd.DataFrame) -> list[str]:
    warnings = [f"{base_name(r.file or r.source)}: {text}" for r in records for text in r.warnings]
    listed = sum(count.vehicles for record in records for count in record.operators.values())
    if duplicates := listed - (vehicles["caveat"] != "copy").sum():
        warnings.append(f"Two feeds both list {counted(duplicates, 'vehicle')}. Each counts once.")
    return warnings


def already_published(
    history: History, head: Head, inputs: PlanInputs, provenance: Provenance
) -> bool:
    """Return whether the newest run has the same time, inputs, settings and options."""
    last, evidence = head.manifest, inputs.evidence
    return (
        (last.as_of, last.status, last.fresh) == (evidence.as_of, "complete", evidence.fresh)
        and [(r.sha256, r.snapshot) for r in last.inputs]
        == [(r.sha256, r.snapshot) for r in provenance.inputs]
        and stored_settings(last).for_the_record() == inputs.settings.for_the_record()
        and not evidence.rulings
        and not evidence.orders
        and not (evidence.reports["time"][evidence.reports["report_id"] != ""] <= last.as_of).any()
        and not verify_run(history, last)
        and json.loads(history.run_file(last, REQUEST)) == request_of(evidence)
    )

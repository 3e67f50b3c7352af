"""The steps of one run of one city, up to the point where planning takes over."""

import json
import uuid
from dataclasses import dataclass
from datetime import datetime, timedelta

from ...errors import EscaError, InputError
from ...ingest.export import Export
from ...ingest.file import base_name
from ...ledger.model import Ledger
from ...manifest.assembly import Provenance
from ...manifest.model import Input, Manifest
from ...planning.inputs import PlanInputs, one_fleet, rejected_ids
from ...settings import FleetSource, PlanSettings
from ...store import inputs
from ...store.history import Damaged, Head
from ...store.verification import faults_of
from ...wording import suggestion
from ..config import CityConfig, RunOptions
from .changes import sudden_changes, vanished_operators
from .feeds import Feed, read_for_run
from .local_files import LocalFiles, read_local_files


@dataclass(frozen=True)
class Run:
    config: CityConfig
    options: RunOptions
    settings: PlanSettings
    as_of: datetime
    crew: LocalFiles
    after: Head | None
    ledger: Ledger
    warnings: list[str]

    def read_feed(self, source: FleetSource, export: Export) -> Feed:
        keeper = None if self.options.dry_run else self.config.history()
        max_age = timedelta(minutes=self.config.max_age_minutes)
        return read_for_run(source, export, self.settings, self.as_of, max_age, keeper)


def begin(config: CityConfig, as_of: datetime | None, options: RunOptions) -> Run:
    """Read the roster and what the last run left. Nothing is written yet."""
    settings, history = options.settings(config), config.history()
    crew = read_local_files(settings, config.chargers, config.zones, config.events)
    known = set(crew.roster["charger_id"])
    for name in {*options.chargers_off, *options.chargers_back} - known:
        raise InputError(f"{config.chargers} has no charger '{name}'.{suggestion(name, known)}")

    after, ledger, warnings = history.head(), Ledger(), []
    as_of = config.moment(as_of)
    if after and as_of < after.manifest.as_of:
        raise InputError(
            f"{history.store.address(history.layout.latest)} is from "
            f"{after.manifest.as_of:%Y-%m-%dT%H:%M:%SZ}, and an older plan never replaces a newer. "
            "Give a later --as-of, or use `esca replay` for a past run."
        )
    try:
        ledger = inputs.stored_ledger(history, after.manifest) if after else ledger
    except Damaged as error:
        if not options.fresh:
            raise Damaged(f"{error} Or run with --fresh, which forgets all promises.") from None
        warnings.append(
            "The last run's ledger is damaged: its promises and busy adapters are lost."
        )
    return Run(config, options, settings, as_of, crew, after, ledger, warnings)


def situate(run: Run, feeds: list[Feed]) -> tuple[PlanInputs, Provenance]:
    """Everything that the plan will depend on, and what the manifest will say about it."""
    fleets, errors = [f.fleet for f in feeds if f.fleet], [f.error for f in feeds if f.error]
    if not fleets:
        kind = InputError if all(isinstance(error, InputError) for error in errors) else EscaError
        raise (
            errors[0]
            if len(errors) == 1
            else kind(f"No feed is usable. {' '.join(map(str, errors))}")
        )
    situation = PlanInputs(
        as_of=run.as_of,
        settings=run.settings,
        vehicles=one_fleet([fleet.vehicles for fleet in fleets]),
        roster=run.crew.roster,
        zones=run.crew.zones,
        events=run.crew.events,
        ledger=run.ledger,
        rejected=rejected_ids([fleet.rejects for fleet in fleets]),
        chargers_off=run.options.chargers_off,
        chargers_back=run.options.chargers_back,
        fresh=run.options.fresh,
    )
    records, before = (
        [feed.record for feed in feeds],
        run.after.manifest.inputs if run.after else [],
    )
    warnings = data_warnings(records, situation) + sudden_changes(records, before)
    origin = Provenance(
        city=run.config.city,
        run_id=run_id(run.as_of, uuid.uuid4().hex),
        inputs=records + run.crew.records,
        previous_run_id=run.after.manifest.run_id if run.after else None,
        previous_sha256=run.after.sha256 if run.after else None,
        warnings=[*run.warnings, *warnings, *run.crew.warnings],
        partial_because=[*map(str, errors), *vanished_operators(records, before)],
    )
    return situation, origin


def run_id(as_of: datetime, digits: str) -> str:
    return f"{as_of:%Y%m%dT%H%M%SZ}-{digits[:8]}"


def data_warnings(records: list[Input], situation: PlanInputs) -> list[str]:
    warnings = [f"{base_name(r.file or r.source)}: {text}" for r in records for text in r.warnings]
    listed = sum(count.vehicles for record in records for count in record.operators.values())
    if twice := listed - len(situation.vehicles):
        warnings.append(f"{twice:,} vehicles are in two feeds under one operator, and count once.")
    return warnings


def already_published(run: Run, origin: Provenance) -> Manifest | None:
    """The newest run, if this one only repeats it: same time, inputs, settings and request."""
    if not run.after or run.options.dry_run or run.after.manifest.as_of != run.as_of:
        return None
    last, history = run.after.manifest, run.config.history()
    request = inputs.request_of(run.options.chargers_off, run.options.chargers_back)
    same = (
        last.status == "complete"
        and [(r.sha256, r.snapshot) for r in last.inputs]
        == [(r.sha256, r.snapshot) for r in origin.inputs]
        and (last.settings, last.fresh) == (run.settings.for_the_record(), run.options.fresh)
        and not faults_of(history, last)
        and json.loads(history.run_file(last, inputs.REQUEST)) == request
    )
    return last if same else None

"""Load what a run needs from the store: the ledger, the last export, new reports and rulings."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from ...ledger.evidence import no_vehicles_before
from ...ledger.model import Ledger, Ruling, StopRecord, empty_ledger
from ...ledger.reports.idempotency import unapplied
from ...ledger.reports.late import earlier_stops
from ...manifest.tables import from_parquet
from ...store.history import Damaged, Head, History
from ...store.inputs import ROSTER, last_exported_vehicles, stored_ledger
from ...store.outcomes import read_outcomes, read_rulings
from .portal_inbox import InboxContents, read_inbox


@dataclass(frozen=True)
class PreviousState:
    ledger: Ledger
    vehicles_before: pd.DataFrame
    new_reports: pd.DataFrame
    """From the events file and from the portal."""
    inbox: InboxContents
    earlier_stops: list[StopRecord] = field(default_factory=list)
    rulings: list[Ruling] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    chargers_before: set[str] = field(default_factory=set)


def load_previous_state(
    history: History, head: Head | None, reports: pd.DataFrame, as_of: datetime, *, fresh: bool
) -> PreviousState:
    ledger, before, warnings = empty_ledger(), no_vehicles_before(), []
    if not head:
        return PreviousState(ledger, before, *_new_reports(history, reports, ledger, as_of))
    try:
        ledger = stored_ledger(history, head.manifest)
    except Damaged as error:
        if not fresh:
            raise Damaged(f"{error} Or run with --fresh, which forgets all promises.") from None
        warnings.append(
            "The last run's ledger is damaged: its promises and busy adapters are lost."
        )
    try:
        before = last_exported_vehicles(history, head.manifest)
    except Damaged:
        warnings.append(
            "The last run's snapshot is damaged, so changed ids are matched less surely."
        )

    new, inbox = _new_reports(history, reports, ledger, as_of)
    earlier = earlier_stops(new, ledger, as_of, lambda since: read_outcomes(history, since))
    rulings = read_rulings(history, exclude=ledger.rulings_applied)
    chargers = set()
    with suppress(Damaged):
        chargers = set(from_parquet(history.run_file(head.manifest, ROSTER))["charger_id"])
    return PreviousState(ledger, before, new, inbox, earlier, rulings, warnings, chargers)


def _new_reports(
    history: History, reports: pd.DataFrame, ledger: Ledger, as_of: datetime
) -> tuple[pd.DataFrame, InboxContents]:
    inbox = read_inbox(history, ledger, as_of)
    both = pd.concat([unapplied(reports, ledger, as_of), inbox.reports])
    return both.sort_values("time", kind="stable", ignore_index=True), inbox

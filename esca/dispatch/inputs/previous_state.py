"""Load what a run needs from the store: the ledger, the last export, new reports and rulings."""

from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from ...ledger.evidence import no_vehicles_before
from ...ledger.model import Ledger, Ruling, StopRecord, empty_ledger
from ...ledger.reports.idempotency import unapplied
from ...ledger.reports.late import earlier_stops
from ...manifest.model import Manifest
from ...manifest.tables import from_parquet
from ...store.history import Damaged, Head, History
from ...store.inbox import Inbox
from ...store.inputs import LEDGER, ROSTER, last_exported_vehicles, stored_ledger
from ...store.outcomes import read_outcomes, readable_rulings
from ...wording import counted
from .ledger_recovery import approximate_ledger, cannot_rebuild, replayed_ledger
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
    rebuilt_files: dict[str, bytes] = field(default_factory=dict)

    def tidy_up(self, history: History) -> None:
        """Write back what was rebuilt and clear the inbox, once the run is published."""
        if self.rebuilt_files:
            history.store.write(self.rebuilt_files)
        Inbox(history).set_aside(self.inbox.unusable_keys)
        Inbox(history).delete(self.inbox.consumed_keys)


def load_previous_state(
    history: History, head: Head | None, reports: pd.DataFrame, as_of: datetime, *, fresh: bool
) -> PreviousState:
    """Read the state. Only a ledger that cannot be rebuilt raises; other damage is a warning."""
    ledger, before = empty_ledger(), no_vehicles_before()
    if not head:
        new, inbox = _new_reports(history, None, reports, ledger, as_of)
        return PreviousState(ledger, before, new, inbox, warnings=_public(history, inbox.warnings))
    last, warnings, chargers = head.manifest, list[str](), set[str]()
    if head.fault:
        warnings.append(f"{head.fault} This run follows {last.run_id}, and writes it again.")
    ledger, rebuilt_files = _ledger(history, last, warnings, fresh=fresh)
    try:
        before = last_exported_vehicles(history, last)
    except Damaged as error:
        warnings.append(f"{error.fault} Without it, changed ids are matched less surely.")
    try:
        chargers = set(from_parquet(history.run_file(last, ROSTER))["charger_id"])
    except Damaged as error:
        warnings.append(f"{error.fault} Without it, a roster that has shrunk is not noticed.")

    new, inbox = _new_reports(history, last, reports, ledger, as_of)
    try:
        earlier = earlier_stops(new, ledger, as_of, lambda since: read_outcomes(history, since))
    except Damaged as error:
        waiting = _needing_outcomes(new, ledger, as_of)
        undone = set(new["report_id"].loc[waiting]) - {""}
        new = new[~new.index.isin(waiting) & ~new["undoes"].isin(undone)].reset_index(drop=True)
        earlier = []
        warnings.append(
            f"{error} Until then, runs hold back {counted(len(waiting), 'late report')}."
        )
    rulings, errors = readable_rulings(history, exclude=ledger.rulings_applied)
    warnings += [f"{error} Until then, no run applies that ruling." for error in errors]
    warnings = _public(history, warnings + inbox.warnings)
    return PreviousState(
        ledger, before, new, inbox, earlier, rulings, warnings, chargers, rebuilt_files
    )


def _public(history: History, warnings: list[str]) -> list[str]:
    """Name files from the store's root, so that no manifest reveals local folders."""
    root = history.store.address("manifests").removesuffix("manifests")
    return [text.replace(root, "") for text in warnings]


def _ledger(
    history: History, last: Manifest, warnings: list[str], *, fresh: bool
) -> tuple[Ledger, dict[str, bytes]]:
    """Return the last run's ledger, and its file by key if that had to be rebuilt."""
    try:
        return stored_ledger(history, last), {}
    except Damaged as error:
        replayed = replayed_ledger(history, last)
        if replayed and (data := replayed.exact_bytes):
            warnings.append(f"{error.fault} A replay of its run has rebuilt it exactly.")
            key = history.layout.run_file(last.run_id, LEDGER)
            return Ledger.model_validate_json(data), {key: data}
        if not fresh:
            raise cannot_rebuild(error) from None
        warnings.append(
            f"{error.fault} The ledger was pieced together from other files, so it may lack some "
            "of what the last run learnt. Check this week's pay."
        )
        return approximate_ledger(history, last, replayed), {}


def _new_reports(
    history: History, last: Manifest | None, reports: pd.DataFrame, ledger: Ledger, as_of: datetime
) -> tuple[pd.DataFrame, InboxContents]:
    inbox = read_inbox(history, last, ledger, as_of)
    both = pd.concat([unapplied(reports, ledger, as_of), inbox.reports])
    return both.sort_values("time", kind="stable", ignore_index=True), inbox


def _needing_outcomes(reports: pd.DataFrame, ledger: Ledger, as_of: datetime) -> list[int]:
    """Return the labels of the reports for which `earlier_stops` reads outcomes, by bisection."""

    def refuse(since: datetime) -> pd.DataFrame:
        raise Damaged("The outcomes are needed.")

    try:
        earlier_stops(reports, ledger, as_of, refuse)
    except Damaged:
        if len(reports) <= 1:
            return list(reports.index)
        halves = reports.iloc[: len(reports) // 2], reports.iloc[len(reports) // 2 :]
        return [label for half in halves for label in _needing_outcomes(half, ledger, as_of)]
    return []

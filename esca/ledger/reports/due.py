"""Choose the reports that a run can apply now, and say why any other waits or has no effect."""

from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

import pandas as pd

from ...wording import counted, listed
from ..model import Ledger
from ..spelling import IdIndex
from ..update import LedgerUpdate
from .idempotency import report_hashes
from .names import Report, StopFinder, as_reports

WARNINGS = {
    "early": "dated after this run will wait for a later one",
    "unfinished": "on a last line with no line end will wait, as it may be cut off",
    "stranger": "from someone who is not on the roster had no effect",
    "unmatched": "matched no stop of that charger",
    "unlisted": "named a scooter that was not that charger's. It counts as taken, and is not paid",
    "outranked": "named a pickup that counts for another charger or stop, and is not paid",
    "wrong_job": "of a swap named a scooter that was to be collected, and had no effect",
    "all_missing": "named no scooter, and marked a whole tour missing",
}


class ReportWarnings:
    """Collects the reports that need a warning, and words one for each cause."""

    def __init__(self, since: datetime) -> None:
        self.since, self._reports = since, defaultdict[str, list[Report]](list)

    def add(self, cause: str, report: Report) -> None:
        # Rows of the events file from before the ledger began cannot match, and need no warning.
        if report.report_id or report.latest >= self.since:
            self._reports[cause].append(report)

    def lines(self) -> list[str]:
        lines = []
        for cause, reports in self._reports.items():
            in_file = sorted({report.line for report in reports} - {0}, reverse=True)
            posted = [
                f"{r.charger_id} {r.event} {r.vehicle_id}".strip() for r in reports if r.report_id
            ]
            places = [f"events file, line {listed(in_file)}"] if in_file else []
            places += [f"portal: {listed(posted)}"] if posted else []
            count = counted(len(reports), "report")
            lines.append(f"{count} {WARNINGS[cause]} ({'; '.join(places)}).")
        return lines


class DueReports(NamedTuple):
    reports: list[Report]
    used_up: pd.DataFrame
    """The rows that no later run needs to read again."""
    unfinished_hash: int | None


def due_reports(
    table: pd.DataFrame,
    ledger: Ledger,
    update: LedgerUpdate,
    finder: StopFinder,
    warnings: ReportWarnings,
) -> DueReports:
    chargers = IdIndex((name, name) for name in {*update.on_roster, *finder.of_charger})
    due, is_used, unfinished_hash = [], [], None
    for report, report_hash in zip(as_reports(table), report_hashes(table).tolist(), strict=True):
        known = chargers[report.charger_id]
        report = report._replace(charger_id=known[0]) if known else report
        unfinished_hash = unfinished_hash if report.finished else report_hash
        is_unchanged = report_hash == ledger.unfinished_report
        is_complete = report.finished or _looks_complete(report, finder, is_unchanged)
        is_used.append(is_complete and report.time <= update.as_of)
        if not is_used[-1]:
            warnings.add("early" if is_complete else "unfinished", report)
        elif known:
            due.append(report)
        else:
            warnings.add("stranger", report)
    return DueReports(due, table.loc[is_used], unfinished_hash)


def _looks_complete(report: Report, finder: StopFinder, is_unchanged: bool) -> bool:
    """Whether a last line without a line end is unlikely to be cut off."""
    if not report.vehicle_id:
        return is_unchanged and report.event != "missing"
    return is_unchanged or all(finder.resolve(report, name) for name in finder.names_in(report))

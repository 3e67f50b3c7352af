"""Late reports: fetch the stops that they may name from the table of outcomes."""

from collections.abc import Callable, Collection, Iterable
from datetime import datetime, timedelta

import pandas as pd

from ..archive import with_facts
from ..decision import CONFIRMED_WITHIN, FINDING_OF
from ..model import STOP_RETENTION, Ledger, StopRecord
from ..pay.outcomes import as_stops, latest_revisions
from ..spelling import IdIndex, normalised_id
from .idempotency import MAX_REPORT_AGE
from .names import Report, StopFinder, as_reports, split_ids

LOOK_BACK = MAX_REPORT_AGE + timedelta(days=2)


def earlier_stops(
    reports: pd.DataFrame,
    ledger: Ledger,
    as_of: datetime,
    outcomes_since: Callable[[datetime], pd.DataFrame],
) -> list[StopRecord]:
    """Return the stops that the reports may concern and that the ledger has dropped."""
    if reports.empty:
        return []
    due = as_reports(reports[reports["time"] <= as_of])
    late = late_reports(due, ledger, StopFinder(ledger.stops))
    if not late:
        return []
    return stops_for(late, latest_revisions(outcomes_since(as_of - LOOK_BACK)), ledger)


def late_reports(reports: Iterable[Report], ledger: Ledger, finder: StopFinder) -> list[Report]:
    """Return the reports for which the ledger's stops may not be enough."""
    chargers = IdIndex((name, name) for name in ledger.chargers)

    def is_recent(time: datetime | None) -> bool:
        """The ledger has every stop that ended at this time or later."""
        return not time or bool(ledger.as_of and time >= ledger.as_of - STOP_RETENTION)

    def is_late(report: Report) -> bool:
        if report.event == "undone":
            return not finder.with_report(report.undoes)
        if report.event not in FINDING_OF:
            return False
        if not report.names_a_stop:
            return not is_recent(report.time - CONFIRMED_WITHIN)
        known = chargers[report.charger_id]
        report = report._replace(charger_id=known[0]) if known else report
        stops = [finder.resolve(report, name) for name in finder.names_in(report)]
        return not all(stop and is_recent(stop.ended_at) for stop in stops)

    return list(filter(is_late, reports))


def stops_for(reports: Collection[Report], rows: pd.DataFrame, ledger: Ledger) -> list[StopRecord]:
    """Return the stops in `rows` of every pickup that these reports may concern."""
    names = {
        normalised_id(name) for r in reports for name in (r.vehicle_id, *split_ids(r.vehicle_id))
    }
    stop_ids = {report.stop_id for report in reports}
    whole_tours = {normalised_id(r.charger_id) for r in reports if not r.names_a_stop}
    named = [
        stop_id in stop_ids
        or normalised_id(charger) in whole_tours
        or any(name and normalised_id(name) in names for name in (code, *ids))
        for stop_id, charger, code, ids in rows[
            ["stop_id", "charger_id", "code", "listed_ids"]
        ].to_numpy()
    ]
    return dropped_stops(rows[rows["pickup_id"].isin(rows["pickup_id"].loc[named])], ledger)


def dropped_stops(rows: pd.DataFrame, ledger: Ledger) -> list[StopRecord]:
    """Return those of these outcomes' stops that the ledger no longer holds, with their facts."""
    rows = rows[~rows["stop_id"].isin({stop.stop_id for stop in ledger.stops})]
    return with_facts(as_stops(rows), ledger.archived_facts)

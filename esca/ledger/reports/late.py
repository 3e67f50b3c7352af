"""Late reports: fetch the stops that they name from the outcomes table."""

from collections.abc import Callable
from datetime import datetime, timedelta

import pandas as pd

from ..findings import VISITED
from ..model import STOP_RETENTION, Ledger, StopRecord
from ..pay.outcomes import as_stops, latest_revisions
from ..spelling import IdIndex, normalised_id
from .idempotency import MAX_REPORT_AGE
from .names import StopFinder, as_reports, split_ids


def earlier_stops(
    reports: pd.DataFrame,
    ledger: Ledger,
    as_of: datetime,
    outcomes_since: Callable[[datetime], pd.DataFrame],
) -> list[StopRecord]:
    """Load stops that the reports may name but the ledger has dropped, with their rival claims."""
    if not ledger.since or ledger.since >= as_of - STOP_RETENTION:
        return []
    finder, chargers = StopFinder(ledger.stops), IdIndex((c, c) for c in ledger.chargers)
    wanted = set()
    for report in as_reports(reports[reports["event"].isin([*VISITED, "declined"])]):
        report = report._replace(
            charger_id=next(iter(chargers[report.charger_id]), report.charger_id)
        )
        if report.vehicle_id:
            in_ledger = all(finder.resolve(report, name) for name in finder.names_in(report))
        else:
            in_ledger = report.time >= as_of - STOP_RETENTION / 2
        if not in_ledger and ledger.since <= report.latest and report.time <= as_of:
            names = {report.vehicle_id, *split_ids(report.vehicle_id)}
            wanted |= {(normalised_id(report.charger_id), normalised_id(name)) for name in names}
    if not wanted:
        return []

    rows = latest_revisions(outcomes_since(as_of - MAX_REPORT_AGE - timedelta(days=2)))
    named = [
        any(
            (normalised_id(charger), normalised_id(name)) in wanted
            for name in ("", code or "-", *ids)
        )
        for charger, code, ids in rows[["charger_id", "code", "listed_ids"]].to_numpy()
    ]
    return as_stops(rows[rows["pickup_id"].isin(rows["pickup_id"].loc[named])])

"""The ledger between two runs: the last run's state, with the reports and rulings since.

It is the same code that the next run applies them with, without an export and without timers.
"""

from collections.abc import Sequence
from datetime import datetime

import pandas as pd

from ..settings import PlanSettings
from .evidence import Evidence
from .model import Ledger
from .reports.applying import ReportApplier
from .reports.due import ReportWarnings
from .reports.late import late_reports, stops_for
from .reports.names import Report, StopFinder
from .reports.scooters import ScooterFinder
from .update import LedgerUpdate


class LedgerPreview:
    """`outcomes` has the newest row of each stop of the last month, for reports that are late."""

    def __init__(
        self,
        ledger: Ledger,
        evidence: Evidence,
        settings: PlanSettings,
        outcomes: pd.DataFrame,
    ) -> None:
        self._ledger, self._outcomes = ledger, outcomes
        self.update = LedgerUpdate(ledger, evidence, settings)
        self.finder = StopFinder(self.update.stops.values())
        scooters, warnings = ScooterFinder(self.update, evidence), ReportWarnings(evidence.as_of)
        self._applier = ReportApplier(self.update, self.finder, scooters, warnings)

    def as_ledger(self) -> Ledger:
        """Return the last run's ledger, with stops and scooters as they are now."""
        now = {"stops": list(self.update.stops.values()), "scooters": self.update.scooters}
        return self._ledger.model_copy(update=now | {"chargers": self.update.chargers})

    def load_stops_for(self, reports: Sequence[Report]) -> None:
        """Fetch any stops that these reports may concern and that the ledger has dropped."""
        if late := late_reports(reports, self._ledger, self.finder):
            for stop in stops_for(late, self._outcomes, self._ledger):
                if stop.stop_id not in self.update.stops:
                    self.finder.add(self.update.load(stop))

    def apply(self, reports: Sequence[Report], now: datetime) -> None:
        self.update.as_of = max([self.update.as_of, now, *(report.time for report in reports)])
        self.load_stops_for(reports)
        self._applier.apply_before_sightings(sorted(reports, key=lambda report: report.time))
        self._applier.apply_after_sightings()

"""The newest run and what has come in since, shared by all of the portal's requests."""

import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from ..ledger.evidence import Evidence
from ..ledger.model import Message, StopRecord
from ..ledger.pay.outcomes import as_stops, latest_revisions
from ..ledger.preview import LedgerPreview
from ..ledger.reports.idempotency import MAX_REPORT_AGE, applied_hashes
from ..ledger.reports.late import LOOK_BACK
from ..ledger.reports.names import Report
from ..manifest.model import Dropoff
from ..store.history import History
from ..store.inputs import stored_ledger, stored_settings
from ..store.outcomes import read_outcomes, read_rulings

SHOWN_FOR = timedelta(days=8)  # enough for the earnings since Monday


class RunView:
    def __init__(self, history: History, invited: frozenset[str]) -> None:
        self.manifest = history.latest()
        self.settings = stored_settings(self.manifest)
        self.ledger = stored_ledger(history, self.manifest)
        self.applied = applied_hashes(self.ledger)
        self.tours = {tour.charger_id: tour for tour in self.manifest.tours}
        self.ended = {tour.charger_id: tour.status for tour in self.manifest.ended_tours}
        self.dropoffs = defaultdict[str, list[Dropoff]](list)
        for dropoff in self.manifest.dropoffs:
            self.dropoffs[dropoff.charger_id].append(dropoff)
        self._outcomes = latest_revisions(read_outcomes(history, self.manifest.as_of - LOOK_BACK))
        self._rows = self._outcomes.groupby("charger_id").indices
        self._recorded: dict[str, list[StopRecord]] = {}

        self._evidence = Evidence.between_runs(
            self.manifest.as_of,
            rulings=read_rulings(history, exclude=self.ledger.rulings_applied),
            takes_reports=any(record.role == "events" for record in self.manifest.inputs),
            invited=invited,
        )
        self._reports, self._lock = dict[str, Report](), threading.Lock()
        self._preview = self._new_preview()

    @property
    def first_day(self) -> datetime:
        return self.manifest.as_of - MAX_REPORT_AGE

    def recorded_stops(self, charger_id: str) -> list[StopRecord]:
        """Return the charger's recent outcomes as `esca pay` has them. Phones poll this."""
        if charger_id not in self._recorded:
            rows = self._outcomes.iloc[self._rows.get(charger_id, [])]
            is_recent = rows["ended_at"] >= self.manifest.as_of - SHOWN_FOR
            self._recorded[charger_id] = as_stops(rows[is_recent]) if is_recent.any() else []
        return self._recorded[charger_id]

    def add(self, messages: Iterable[Message]) -> None:
        """Apply those of these messages that are new. Their order makes no difference."""
        with self._lock:
            new = [Report.of(one) for one in messages if one.name not in self._reports]
            self._reports |= {report.report_id: report for report in new}
            if any(report.event == "undone" for report in new):
                # An accepted tour or a freed adapter cannot be taken back, so start again.
                self._preview, new = self._new_preview(), list(self._reports.values())
            if new:
                self._preview.apply(new, datetime.now(UTC))

    @contextmanager
    def preview(self) -> Iterator[LedgerPreview]:
        """Yield the ledger with all added messages applied, locked against other requests."""
        with self._lock:
            yield self._preview

    def _new_preview(self) -> LedgerPreview:
        return LedgerPreview(self.ledger, self._evidence, self.settings, self._outcomes)

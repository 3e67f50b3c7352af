"""The newest run and what has come in since, shared by all of the portal's requests."""

import math
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

from ..distances.roads import Paths
from ..ledger.evidence import Evidence
from ..ledger.model import Key, Message, Position, StopRecord
from ..ledger.pay.outcomes import as_stops, is_adjustment, latest_revisions
from ..ledger.preview import LedgerPreview
from ..ledger.reports.idempotency import MAX_REPORT_AGE, applied_hashes
from ..ledger.reports.late import LOOK_BACK
from ..ledger.reports.names import Report
from ..manifest.model import Dropoff, Scooter
from ..pages.sketch import Sketch, sketch
from ..pages.tour_text import brands
from ..planning.inputs import one_fleet
from ..store.history import Damaged, History
from ..store.inputs import stored_ledger, stored_paths, stored_settings, stored_tables
from ..store.outcomes import read_outcomes, read_rulings

SHOWN_FOR = timedelta(days=8)  # enough for the earnings since Monday


class RunView:
    def __init__(self, history: History, invited: frozenset[str]) -> None:
        self._history, self.manifest = history, history.latest()
        self.settings = stored_settings(self.manifest)
        self.ledger = stored_ledger(history, self.manifest)
        self.applied = applied_hashes(self.ledger)
        self.tours = {tour.charger_id: tour for tour in self.manifest.tours}
        self.ended = {tour.charger_id: tour.status for tour in self.manifest.ended_tours}
        self.brands, self._sketches = (
            brands(self.manifest),
            dict[tuple[str, Position], Sketch](),
        )
        self.dropoffs = defaultdict[str, list[Dropoff]](list)
        for dropoff in self.manifest.dropoffs:
            self.dropoffs[dropoff.charger_id].append(dropoff)
        self._outcomes = latest_revisions(read_outcomes(history, self.manifest.as_of - LOOK_BACK))
        self._rows = self._outcomes.groupby("charger_id").indices
        self.adjustments = defaultdict[str, list[tuple[datetime, Decimal]]](list)
        for row in self._outcomes[is_adjustment(self._outcomes)].itertuples():
            self.adjustments[row.charger_id].append((row.happened_at, row.amount))
        self._recorded: dict[str, list[StopRecord]] = {}

        self._evidence = Evidence.between_runs(
            self.manifest.as_of,
            rulings=read_rulings(history, exclude=self.ledger.rulings_applied),
            takes_reports=any(record.role == "events" for record in self.manifest.inputs),
            invited=invited,
        )
        self._reports, self._lock = dict[str, Report](), threading.Lock()
        self._preview = self._new_preview()
        self.inbox_read_at = -math.inf
        """When all chargers' reports were last added, by the monotonic clock."""

    @property
    def first_day(self) -> datetime:
        return self.manifest.as_of - MAX_REPORT_AGE

    @cached_property
    def listed(self) -> dict[Key, Scooter]:
        """The plan's stops, and the scooters that it leaves out."""
        stops = (stop for tour in self.manifest.tours for stop in tour.stops)
        return {(one.operator, one.vehicle_id): one for one in (*stops, *self.manifest.unassigned)}

    @cached_property
    def not_swappable(self) -> set[Key]:
        fleet = one_fleet(stored_tables(self._history, self.manifest, "snapshot"))
        fixed = fleet[~fleet["swappable"]]
        return set(zip(fixed["operator"], fixed["vehicle_id"], strict=True))

    @cached_property
    def _paths(self) -> Paths:
        try:
            return stored_paths(self._history, self.manifest)
        except Damaged as error:  # a picture is not worth a charger's page
            self._history.warn(str(error))
            return {}

    def capacity_of(self, charger: Any) -> int:
        """Return the capacity of a row of the roster, or else the city's."""
        return self.settings.capacity if math.isnan(charger.capacity) else int(charger.capacity)

    def sketch(self, charger_id: str, home: Position) -> Sketch:
        if (charger_id, home) not in self._sketches:
            self._sketches[charger_id, home] = sketch(
                self.tours[charger_id], home, self._paths.get(charger_id)
            )
        return self._sketches[charger_id, home]

    def recorded_stops(self, charger_id: str) -> list[StopRecord]:
        """Return the charger's recent outcomes as `esca pay` has them. Phones poll this."""
        if charger_id not in self._recorded:
            rows = self._outcomes.iloc[self._rows.get(charger_id, [])]
            is_recent = rows["paid_at"].fillna(rows["ended_at"]) >= self.manifest.as_of - SHOWN_FOR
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

"""Apply chargers' reports. A report sets the outcomes of its own charger's stops."""

from collections import defaultdict
from datetime import datetime, timedelta
from functools import cached_property

import pandas as pd

from ...wording import counted, listed
from ..evidence import Evidence
from ..findings import DONE, DONE_BY, Finding
from ..model import Hold, Ledger, StopRecord, TrackedScooter
from ..spelling import IdIndex
from ..update import LedgerUpdate
from .idempotency import report_hashes
from .names import Report, StopFinder, as_reports
from .scooters import ScooterFinder

FINDING_OF: dict[str, Finding] = {
    "collected": "reported_collected",
    "swapped": "reported_swapped",
    "missing": "reported_missing",
    "declined": "reported_declined",
}
CONFIRMED_WITHIN = timedelta(hours=24)
WARNINGS = {
    "early": "dated after this run will wait for a later one",
    "unfinished": "on a last line with no line end will wait, as it may be cut off",
    "stranger": "from someone who is not on the roster had no effect",
    "unmatched": "matched no stop of that charger",
    "unlisted": "named a scooter that was not that charger's. It counts as taken, and is not paid",
    "wrong_job": "of a swap named a scooter that was to be collected, and had no effect",
    "all_missing": "named no scooter, and marked a whole tour missing",
}


class ReportApplier:
    """Applies reports in two passes, because some depend on what the export shows."""

    def __init__(self, update: LedgerUpdate, ledger: Ledger, evidence: Evidence) -> None:
        self.update, self.since = update, ledger.since or evidence.as_of
        self.scooters = ScooterFinder(update, evidence)
        self.finder = StopFinder(update.stops.values())
        self._lines = defaultdict[str, list[int]](list)
        chargers = IdIndex((name, name) for name in {*update.on_roster, *self.finder.of_charger})
        self.unfinished_hash: int | None = None
        self.due: list[Report] = []
        applied = []
        for report, report_hash in zip(
            as_reports(evidence.reports), report_hashes(evidence.reports).tolist(), strict=True
        ):
            known = chargers[report.charger_id]
            report = report._replace(charger_id=known[0]) if known else report
            self.unfinished_hash = self.unfinished_hash if report.finished else report_hash
            complete = report.finished or self._is_complete(
                report, report_hash == ledger.unfinished_report
            )
            applied.append(complete and report.time <= update.as_of)
            if not applied[-1]:
                self._warn("early" if complete else "unfinished", report)
            elif known:
                self.due.append(report)
            else:
                self._warn("stranger", report)
        self.applied: pd.DataFrame = evidence.reports.loc[applied]
        taken_back = {report.undoes for report in self.due} - {""}
        self.due = [report for report in self.due if report.report_id not in taken_back]

    def _is_complete(self, report: Report, unchanged: bool) -> bool:
        if not report.vehicle_id:
            return unchanged and report.event != "missing"
        names = self.finder.names_in(report)
        return unchanged or all(self.finder.resolve(report, name) for name in names)

    def apply_before_sightings(self) -> None:
        for report in self.due:
            if report.event == "undone":
                self._undo(report)
            elif report.event == "accepted":
                self._accept(report)
            elif report.event in DONE or (report.vehicle_id and report.event != "released"):
                self._apply(report)

    def apply_after_sightings(self) -> None:
        for report in self.due:
            if report.event == "released":
                self._release(report)
            elif not report.vehicle_id and report.event in ("missing", "declined"):
                self._apply(report)
        for cause, lines in self._lines.items():
            in_file = sorted(set(lines) - {0}, reverse=True)
            places = f"events file, line {listed(in_file)}" if in_file else "portal"
            self.update.warnings.append(
                f"{counted(len(lines), 'report')} {WARNINGS[cause]} ({places})."
            )

    def _accept(self, report: Report) -> None:
        if charger := self.update.chargers.get(report.charger_id):
            charger.accepted_at = min(report.latest, self.update.as_of)

    def _undo(self, report: Report) -> None:
        """Reverse a report that an earlier run applied. The scooter is planned anew."""
        for stop in self.finder.of_charger.get(report.charger_id, ()):
            if stop.report_id == report.undoes and self.update.conclude(stop, "undone"):
                self.update.apply_to_scooter(stop)
                if scooter := self.update.scooter_of(stop):
                    scooter.declined_by = [n for n in scooter.declined_by if n != stop.charger_id]

    def _apply(self, report: Report) -> None:
        if not report.vehicle_id:
            stops = self._whole_tour(report)
            if not stops or report.event == "missing":
                self._warn("all_missing" if stops else "unmatched", report)
            for stop in stops:
                self._conclude(stop, report)
            return
        for name in self.finder.names_in(report):
            named_stop = self.finder.resolve(report, name)
            if named_stop and not self._is_superseded(named_stop, report, name):
                self._conclude(named_stop, report)
            elif report.event not in DONE or not self._record_unlisted_pickup(report, name):
                self._warn("unmatched", report)

    def _whole_tour(self, report: Report) -> list[StopRecord]:
        def belongs(stop: StopRecord) -> bool:
            if stop.promised_at > report.latest or stop.evidence in ("report", "dispatcher"):
                return False
            since_it_ended = report.time - (stop.ended_at or report.time)
            if stop.outcome in DONE:
                return report.event in DONE and since_it_ended <= CONFIRMED_WITHIN
            return since_it_ended <= timedelta(0)

        return list(filter(belongs, self.finder.of_charger.get(report.charger_id, ())))

    def _is_superseded(self, stop: StopRecord, report: Report, name: str) -> bool:
        """Whether the report is about a later pickup of the same scooter."""
        scooter = None if self.update.scooter_of(stop) else self.scooters.known(report, name)
        return bool(scooter and scooter.pickup_id and self._promised_by(scooter, report.time))

    def _conclude(self, stop: StopRecord, report: Report) -> None:
        if report.event == "swapped" and stop.job != "swap":
            self._warn("wrong_job", report)
            return
        # Apps that know only "collected" say that of a swap too.
        event = DONE_BY[stop.job] if report.event in DONE else report.event
        finding, time = FINDING_OF[event], max(report.time, stop.promised_at)
        already_reported = stop.finding in FINDING_OF.values()
        if already_reported and (stop.finding == finding or (stop.happened_at or time) > time):
            return  # a repeat, or older than the report that stands
        stop.report_id = report.report_id
        if self.update.conclude(stop, finding, time):
            self.update.apply_to_scooter(stop)

    def _record_unlisted_pickup(self, report: Report, name: str) -> bool:
        """Hold a scooter that was not this charger's to take, so that nobody drives to it."""
        update = self.update
        if (
            report.charger_id not in update.on_roster
            or report.latest < update.as_of - update.charge_time
        ):
            return False
        scooter = self.scooters.known(report, name) or self.scooters.track_new(report, name)
        if not scooter or (scooter.hold and scooter.hold.reported):
            return False
        if update.stops_of(scooter.pickup_id) and not self._promised_by(scooter, report.latest):
            return False
        if scooter.hold and (presumed := update.stops.get(scooter.hold.stop_id)):
            update.conclude(presumed, "other_charger")
        scooter.hold = Hold(
            charger_id=report.charger_id,
            taken_from=scooter.observation,
            since=report.time,
            reported=True,
        )
        if report.event == "swapped" or report.charger_id in update.crews:
            scooter.hold.mark_as_swap()
            update.unlisted_swaps.append(scooter.hold)
        self._warn("unlisted", report)
        return True

    def _release(self, report: Report) -> None:
        update, stops = self.update, list[StopRecord | None]()
        held = [
            s
            for s in self._held.get(report.charger_id, ())
            if s.hold and s.hold.since <= report.latest
        ]
        if report.vehicle_id:
            names = self.finder.names_in(report)
            stops = [self.finder.resolve(report, name) for name in names]
            named = [self.scooters.known(report, name) for name in names]
            named += [update.scooter_of(stop) for stop in stops if stop]
            held = [s for s in held if any(s is other for other in named)]
        elif not any(s.hold and s.hold.busy and not s.hold.released for s in held):
            stops += self._whole_tour(report)
        for s in held:
            assert s.hold
            s.hold.released = True
            s.hold.released_at = s.hold.released_at or min(report.latest, update.as_of)
        if report.charger_id in update.chargers:
            update.chargers[report.charger_id].reports_releases = update.anyone_releases = True
        for stop in filter(None, stops):
            if not stop.outcome:  # it was never taken, so they are giving it up
                update.conclude(stop, "reported_declined", max(report.time, stop.promised_at))
        if report.vehicle_id and not held and not all(stops):
            self._warn("unmatched", report)

    def _promised_by(self, scooter: TrackedScooter, time: datetime) -> bool:
        return any(stop.promised_at <= time for stop in self.update.stops_of(scooter.pickup_id))

    @cached_property
    def _held(self) -> dict[str, list[TrackedScooter]]:
        held = defaultdict(list)
        for scooter in self.update.scooters:
            if scooter.hold:
                held[scooter.hold.charger_id].append(scooter)
        return held

    def _warn(self, cause: str, report: Report) -> None:
        # Reports from before the ledger began cannot match a stop, and need no warning.
        if report.latest >= self.since:
            self._lines[cause].append(report.line)

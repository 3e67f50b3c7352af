"""What follows from a report. It speaks only for the charger who made it."""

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


class Reports:
    """Claims come before the export is read, and the rest after: they depend on what it shows."""

    def __init__(self, book: LedgerUpdate, ledger: Ledger, evidence: Evidence) -> None:
        self.book, self.since = book, ledger.since or evidence.as_of
        self.scooters = ScooterFinder(book, evidence)
        self.finder = StopFinder(book.stops.values())
        self._lines = defaultdict[str, list[int]](list)
        chargers = IdIndex((name, name) for name in {*book.on_roster, *self.finder.of_charger})
        self.unfinished_mark: int | None = None
        self.due: list[Report] = []
        applied = []
        for report, mark in zip(
            as_reports(evidence.reports), report_hashes(evidence.reports).tolist(), strict=True
        ):
            known = chargers[report.charger_id]
            report = report._replace(charger_id=known[0]) if known else report
            self.unfinished_mark = self.unfinished_mark if report.finished else mark
            whole = report.finished or self._is_whole(report, mark == ledger.unfinished_report)
            applied.append(whole and report.time <= book.as_of)
            if not applied[-1]:
                self._note("early" if whole else "unfinished", report)
            elif known:
                self.due.append(report)
            else:
                self._note("stranger", report)
        self.applied: pd.DataFrame = evidence.reports.loc[applied]
        taken_back = {report.undoes for report in self.due} - {""}
        self.due = [report for report in self.due if report.report_id not in taken_back]

    def _is_whole(self, report: Report, unchanged: bool) -> bool:
        if not report.vehicle_id:
            return unchanged and report.event != "missing"
        names = self.finder.names_in(report)
        return unchanged or all(self.finder.meant_by(report, name) for name in names)

    def apply_claims(self) -> None:
        for report in self.due:
            if report.event == "undone":
                self._undo(report)
            elif report.event == "accepted":
                self._accept(report)
            elif report.event in DONE or (report.vehicle_id and report.event != "released"):
                self._apply(report)

    def apply_the_rest(self) -> None:
        for report in self.due:
            if report.event == "released":
                self._release(report)
            elif not report.vehicle_id and report.event in ("missing", "declined"):
                self._apply(report)
        for cause, lines in self._lines.items():
            in_file = sorted(set(lines) - {0}, reverse=True)
            places = f"events file, line {listed(in_file)}" if in_file else "portal"
            self.book.warnings.append(
                f"{counted(len(lines), 'report')} {WARNINGS[cause]} ({places})."
            )

    def _accept(self, report: Report) -> None:
        if charger := self.book.chargers.get(report.charger_id):
            charger.accepted_at = min(report.latest, self.book.as_of)

    def _undo(self, report: Report) -> None:
        """For a report that an earlier run has acted on. The scooter is planned anew."""
        for stop in self.finder.of_charger.get(report.charger_id, ()):
            if stop.report_id == report.undoes and self.book.conclude(stop, "undone"):
                self.book.follow_up(stop)
                if scooter := self.book.scooter_of(stop):
                    scooter.declined_by = [n for n in scooter.declined_by if n != stop.charger_id]

    def _apply(self, report: Report) -> None:
        if not report.vehicle_id:
            stops = self._whole_tour(report)
            if not stops or report.event == "missing":
                self._note("all_missing" if stops else "unmatched", report)
            for stop in stops:
                self._conclude(stop, report)
            return
        for name in self.finder.names_in(report):
            meant = self.finder.meant_by(report, name)
            if meant and not self._is_superseded(meant, report, name):
                self._conclude(meant, report)
            elif report.event not in DONE or not self._taken_unlisted(report, name):
                self._note("unmatched", report)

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
        """Whether the report is about a later spell of that scooter's being low."""
        scooter = None if self.book.scooter_of(stop) else self.scooters.known(report, name)
        return bool(scooter and scooter.pickup_id and self._promised_by(scooter, report.time))

    def _conclude(self, stop: StopRecord, report: Report) -> None:
        if report.event == "swapped" and stop.job != "swap":
            self._note("wrong_job", report)
            return
        # Apps that know only "collected" say that of a swap too.
        event = DONE_BY[stop.job] if report.event in DONE else report.event
        finding, time = FINDING_OF[event], max(report.time, stop.promised_at)
        has_spoken = stop.finding in FINDING_OF.values()
        if has_spoken and (stop.finding == finding or (stop.happened_at or time) > time):
            return  # said before, or taken back since
        stop.report_id = report.report_id
        if self.book.conclude(stop, finding, time):
            self.book.follow_up(stop)

    def _taken_unlisted(self, report: Report, name: str) -> bool:
        """Nobody should drive to it any more, whoever took it."""
        book = self.book
        if report.charger_id not in book.on_roster or report.latest < book.as_of - book.charge_time:
            return False
        scooter = self.scooters.known(report, name) or self.scooters.newcomer(report, name)
        if not scooter or (scooter.hold and scooter.hold.reported):
            return False
        if book.stops_of(scooter.pickup_id) and not self._promised_by(scooter, report.latest):
            return False
        if scooter.hold and (presumed := book.stops.get(scooter.hold.stop_id)):
            book.conclude(presumed, "other_charger")
        scooter.hold = Hold(
            charger_id=report.charger_id, taken_from=scooter.spot, since=report.time, reported=True
        )
        if report.event == "swapped" or report.charger_id in book.crews:
            scooter.hold.mark_as_swap()
            book.unlisted_swaps.append(scooter.hold)
        self._note("unlisted", report)
        return True

    def _release(self, report: Report) -> None:
        book, stops = self.book, list[StopRecord | None]()
        held = [
            one
            for one in self._held.get(report.charger_id, ())
            if one.hold and one.hold.since <= report.latest
        ]
        if report.vehicle_id:
            names = self.finder.names_in(report)
            stops = [self.finder.meant_by(report, name) for name in names]
            named = [self.scooters.known(report, name) for name in names]
            named += [book.scooter_of(stop) for stop in stops if stop]
            held = [one for one in held if any(one is other for other in named)]
        elif not any(one.hold and one.hold.busy and not one.hold.released for one in held):
            stops += self._whole_tour(report)
        for one in held:
            assert one.hold
            one.hold.released = True
            one.hold.released_at = one.hold.released_at or min(report.latest, book.as_of)
        if report.charger_id in book.chargers:
            book.chargers[report.charger_id].reports_releases = book.anyone_releases = True
        for stop in filter(None, stops):
            if not stop.outcome:  # it was never taken, so they are giving it up
                book.conclude(stop, "reported_declined", max(report.time, stop.promised_at))
        if report.vehicle_id and not held and not all(stops):
            self._note("unmatched", report)

    def _promised_by(self, scooter: TrackedScooter, time: datetime) -> bool:
        return any(stop.promised_at <= time for stop in self.book.stops_of(scooter.pickup_id))

    @cached_property
    def _held(self) -> dict[str, list[TrackedScooter]]:
        held = defaultdict(list)
        for scooter in self.book.scooters:
            if scooter.hold:
                held[scooter.hold.charger_id].append(scooter)
        return held

    def _note(self, cause: str, report: Report) -> None:
        # What was said before the ledger began was never meant for it.
        if report.latest >= self.since:
            self._lines[cause].append(report.line)

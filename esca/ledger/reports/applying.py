"""Record each report as a fact of the stops that it names, or of its charger."""

from collections import defaultdict
from collections.abc import Iterable

from ..decision import CONFIRMED_WITHIN, covers
from ..facts import ReportFact
from ..findings import DONE, DONE_BY
from ..model import STOP_RETENTION, DutyReport, Hold, StopRecord, TrackedScooter
from ..returns import RELEASED_HELD
from ..update import LedgerUpdate
from .due import ReportWarnings
from .names import Report, StopFinder
from .scooters import ScooterFinder

CHARGER_EVENTS = ("accepted", "reloaded", "on_duty", "off_duty")


class ReportApplier:
    """Applies reports in two passes, because a release depends on what the export shows held."""

    def __init__(
        self,
        update: LedgerUpdate,
        finder: StopFinder,
        scooters: ScooterFinder,
        warnings: ReportWarnings,
    ) -> None:
        self.update, self.finder, self.scooters, self.warnings = update, finder, scooters, warnings
        self._releases: list[Report] = []
        self._claims: list[tuple[Report, StopRecord]] = []

    def apply_before_sightings(self, reports: Iterable[Report]) -> None:
        reports = list(reports)
        taken_back = {report.undoes for report in reports} - {""}
        for report in (report for report in reports if report.report_id not in taken_back):
            if report.event == "undone":
                self._undo(report)
            elif report.event == "released":
                self._releases.append(report)
            elif report.event in CHARGER_EVENTS:
                self._apply_to_charger(report)
            elif report.names_a_stop:
                self._apply_to_named_stops(report)
            elif report.event == "not_taken" or not self._apply_to_tour(report):
                self.warnings.add("unmatched", report)
            elif report.event == "missing":
                self.warnings.add("all_missing", report)

    def apply_after_sightings(self) -> None:
        held = defaultdict[str, list[TrackedScooter]](list)
        for scooter in self.update.scooters if self._releases else ():
            if scooter.hold:
                held[scooter.hold.charger_id].append(scooter)
        for report in self._releases:
            self._release(report, held[report.charger_id])
        for report, stop in self._claims:
            if stop.finding == "other_charger":
                self.warnings.add("outranked", report)
        self._releases, self._claims = [], []

    def _attach(self, report: Report, stop: StopRecord, *, whole_tour: bool = False) -> ReportFact:
        fact = ReportFact(
            # Apps that know only "collected" say that of a swap too.
            event=DONE_BY[stop.job] if report.event in DONE else report.event,
            time=max(report.time, stop.promised_at),
            received_at=report.received_at if report.report_id else None,
            report_id=report.report_id,
            by="" if report.charger_id == stop.charger_id else report.charger_id,
            whole_tour=whole_tour,
            reason=report.reason or "not_found",
        )
        if fact not in stop.facts.reports:
            self.update.record(stop, reports=(*stop.facts.reports, fact))
        return fact

    def _undo(self, report: Report) -> None:
        """Remove a report that an earlier run recorded, as if it had never been made."""
        for stop in self.finder.with_report(report.undoes):
            scooter = self.update.scooter_of(stop)
            if stop.charger_id != report.charger_id and scooter and scooter.hold:
                is_theirs = scooter.hold.charger_id == report.charger_id
                scooter.hold = None if is_theirs and not scooter.hold.in_home else scooter.hold
            others = tuple(fact for fact in stop.facts.reports if fact.report_id != report.undoes)
            self.update.record(stop, reports=others)

    def _apply_to_charger(self, report: Report) -> None:
        if report.event == "off_duty":
            self._apply_to_tour(report)
        if not (charger := self.update.chargers.get(report.charger_id)):
            return
        if report.event == "accepted":
            time = min(report.latest, self.update.as_of)
            charger.accepted_at = max(time, charger.accepted_at or time)
        elif report.event == "reloaded":
            if report.time >= (charger.reloaded_at or report.time):
                charger.reloaded_at, charger.reload_received_at = report.time, report.received_at
        else:
            duty = DutyReport(report.time, report.received_at, report.event == "on_duty")
            charger.duty = max(duty, charger.duty or duty)

    def _apply_to_tour(self, report: Report) -> bool:
        """Record a report that names no scooter. Returns whether it speaks of any stop."""
        matched = False
        for stop in self.finder.of_charger.get(report.charger_id, ()):
            is_recent = report.time <= (stop.ended_at or report.time) + CONFIRMED_WITHIN
            if stop.promised_at > report.latest or not is_recent:
                continue
            if report.event == "swapped" and stop.job != "swap":
                self.warnings.add("wrong_job", report)
                return True
            fact = self._attach(report, stop, whole_tour=True)
            matched |= covers(fact, stop, self.update.stops_of(stop.pickup_id))
        return matched

    def _apply_to_named_stops(self, report: Report) -> None:
        for name in self.finder.names_in(report):
            stop = self.finder.resolve(report, name)
            if stop and report.event == "swapped" and stop.job != "swap":
                self.warnings.add("wrong_job", report)
            elif stop and not self._is_about_a_later_pickup(report, name, stop):
                self._attach(report, stop)
                self._claims += [(report, stop)] * (report.event in DONE)
            elif report.event in DONE and not report.stop_id and self._take_unlisted(report, name):
                self.warnings.add("unlisted", report)
            else:
                self.warnings.add("unmatched", report)

    def _is_about_a_later_pickup(self, report: Report, name: str, stop: StopRecord) -> bool:
        """Whether the scooter had been charged and promised to another by the report's time."""
        if report.stop_id or self.update.scooter_of(stop):
            return False
        last = self.finder.resolve_for_anyone(report, name)
        if not last or last.pickup_id == stop.pickup_id or last.promised_at > report.time:
            return False
        return report.event in DONE or bool(stop.facts.sighting and stop.facts.sighting.is_done)

    def _take_unlisted(self, report: Report, name: str) -> bool:
        """Record a pickup by a charger who had no stop for it, so that nobody drives there."""
        update, last = self.update, self.finder.resolve_for_anyone(report, name)
        if last and report.time <= (last.ended_at or report.time) + STOP_RETENTION:
            self._attach(report, last)
            if update.scooter_of(last) or report.time <= (last.ended_at or report.time):
                return True
        scooter = self.scooters.known(report, name) or self.scooters.track_new(report, name)
        if not scooter:
            return False
        scooter.add_charger(report.charger_id)
        is_over = report.latest < update.as_of - update.charge_time
        if is_over or scooter.hold or update.stops_of(scooter.pickup_id):
            return False
        scooter.hold = Hold(
            charger_id=report.charger_id,
            taken_from=scooter.observation,
            since=report.time,
            reported=True,
        )
        if report.event == "swapped" or report.charger_id in update.crews:
            scooter.hold.mark_as_swap()
            update.unlisted_swaps.append(scooter.hold)
        return True

    def _release(self, report: Report, scooters: list[TrackedScooter]) -> None:
        """Free adapters. A release of what was never taken gives up its stop."""
        update = self.update
        held = [(s, s.hold) for s in scooters if s.hold and s.hold.since <= report.latest]
        if report.names_a_stop:
            names = self.finder.names_in(report)
            stops = [self.finder.resolve(report, name) for name in names]
            named = [self.scooters.known(report, name) for name in names if not report.stop_id]
            named += [update.scooter_of(stop) for stop in stops if stop]
            held = [(s, hold) for s, hold in held if any(s is other for other in named)]
            for stop in filter(None, stops):
                self._attach(report, stop)
            if not held and not all(stops):
                self.warnings.add("unmatched", report)
        elif any(hold.busy and not hold.released for _, hold in held):
            self._apply_to_tour(report._replace(event=RELEASED_HELD))
        else:
            self._apply_to_tour(report)
        for _, hold in held:
            hold.release(min(report.latest, update.as_of))
            # It may be the only evidence of the return, however long ago the stop ended.
            own = update.stops.get(hold.stop_id)
            if own and own.facts.return_terms and not report.names_a_stop:
                self._attach(report._replace(event=RELEASED_HELD), own, whole_tour=True)
        if report.charger_id in update.chargers:
            update.chargers[report.charger_id].reports_releases = update.anyone_releases = True

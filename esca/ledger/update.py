"""The working copy of the ledger: facts are recorded here, and pickups decided from them."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from ..settings import PlanSettings
from .decision import Claim, Verdict, cannot_reopen, decide_pickup, split_pickup
from .evidence import Evidence
from .facts import EndingFact, SightingFact
from .findings import DONE, FINDINGS, Finding
from .model import Charger, Hold, Ledger, MissingReport, Ruling, StopRecord, TrackedScooter

OUTCOME_FIELDS = (
    "outcome", "evidence", "finding", "happened_at", "pay", "pickup_id", "paid_at", "return_status",
    "returned_at",
)  # fmt: skip


class LedgerUpdate:
    def __init__(self, ledger: Ledger, evidence: Evidence, settings: PlanSettings) -> None:
        self.as_of, self._evidence = evidence.as_of, evidence
        self.threshold_pct = settings.threshold_pct
        self.charge_time = timedelta(hours=settings.charge_hours)
        self.stops_made, self.showing_returns = ledger.stops_made, set(ledger.showing_returns)
        self.id_changes = dict(ledger.id_changes)
        self.warnings: list[str] = []
        self.seen_open: dict[str, StopRecord] = {}
        """Stops whose scooters this export shows still waiting in place."""
        self.unlisted_swaps: list[Hold] = []

        self.stops: dict[str, StopRecord] = {}
        self.before: dict[str, StopRecord] = {}
        """Each stop as it was loaded."""
        self._fetched = {stop.stop_id for stop in evidence.earlier_stops}
        self._ruled: dict[str, StopRecord] = {}
        self._by_pickup = defaultdict[str, dict[str, StopRecord]](dict)
        for stop in (*evidence.earlier_stops, *ledger.stops):
            self.load(stop)
        self.scooters = [
            scooter.model_copy(update={"hold": scooter.hold and scooter.hold.model_copy()})
            for scooter in ledger.scooters
        ]
        self._scooter_of = {scooter.pickup_id: scooter for scooter in self.scooters}
        self.on_roster = set(evidence.roster["charger_id"])
        self.crews = set(evidence.roster["charger_id"][evidence.roster["job"] == "swap"])
        self.chargers = {name: charger.model_copy() for name, charger in ledger.chargers.items()}
        for name, lat, lon in evidence.roster[["charger_id", "lat", "lon"]].to_numpy().tolist():
            self.chargers.setdefault(name, Charger(home=(lat, lon))).home = lat, lon
        self.anyone_releases = any(c.reports_releases for c in self.chargers.values())

        for stop in ledger.stops:
            if stop.outcome and not stop.revision:  # release 0.1 knew the outcome, and not the pay
                sighting = stop.facts.sighting
                needs_report = {"needs_report": self.can_report(stop.charger_id)}
                sighting = sighting and sighting.model_copy(update=needs_report)
                self.record(self.stops[stop.stop_id], sighting=sighting)
        for ruling in evidence.rulings:
            self._apply_ruling(ruling)

    @property
    def rotating_operators(self) -> set[str]:
        return {name for name, changes in self.id_changes.items() if changes.are_rotating}

    def can_report(self, charger_id: str) -> bool:
        return self._evidence.takes_reports or charger_id in self._evidence.invited

    def has_new_facts(self, stop: StopRecord) -> bool:
        """Whether the archive lacks this stop's facts. It has those of a stop that was fetched."""
        before = self.before.get(stop.stop_id)
        return stop.stop_id not in self._fetched or not before or before.facts != stop.facts

    def load(self, stop: StopRecord) -> StopRecord:
        """Add a stored stop, and return the copy that may be changed."""
        self.before[stop.stop_id] = stop
        return self.add(stop.model_copy())

    def add(self, stop: StopRecord) -> StopRecord:
        if old := self.stops.get(stop.stop_id):
            del self._by_pickup[old.pickup_id][stop.stop_id]
        self.stops[stop.stop_id] = self._by_pickup[stop.pickup_id][stop.stop_id] = stop
        return stop

    def promise(self, scooter: TrackedScooter, fields: dict[str, Any]) -> StopRecord:
        self.stops_made += 1
        scooter.stop_id = f"{self.as_of:%Y%m%dT%H%M%SZ}-{self.stops_made}"
        scooter.pickup_id = scooter.pickup_id or scooter.stop_id
        scooter.add_charger(fields["charger_id"])
        self._scooter_of[scooter.pickup_id] = scooter
        return self.add(StopRecord(**fields, stop_id=scooter.stop_id, pickup_id=scooter.pickup_id))

    def stops_of(self, pickup_id: str) -> list[StopRecord]:
        """Return a pickup's stops, in the order of their promises."""
        stops = self._by_pickup.get(pickup_id, {}).values()
        return sorted(stops, key=lambda stop: stop.promised_at)

    def scooter_of(self, stop: StopRecord) -> TrackedScooter | None:
        """Return the stop's scooter, or None once that pickup is over."""
        scooter = self._scooter_of.get(stop.pickup_id)
        return scooter if scooter and scooter.pickup_id == stop.pickup_id else None

    def open_stop(self, scooter: TrackedScooter) -> StopRecord | None:
        stop = self.stops.get(scooter.stop_id)
        return stop if stop and not stop.outcome else None

    def record(self, stop: StopRecord, **facts: Any) -> None:
        """Set some of a stop's facts, and decide its pickup again."""
        stop.facts = stop.facts.model_copy(update=facts)
        self.decide(stop.pickup_id)

    def record_sighting(self, stop: StopRecord, finding: Finding) -> None:
        old, first_at = stop.facts.sighting, self.as_of
        if old and old.finding == finding:
            return
        if old and FINDINGS[old.finding][0] == FINDINGS[finding][0]:
            first_at = old.at
        # An invitation that came since does not take away pay that was already due.
        needs_report = old.needs_report if old and old.is_done else self.can_report(stop.charger_id)
        sighting = SightingFact(
            finding=finding, at=first_at, seen_at=self.as_of, needs_report=needs_report
        )
        self.record(stop, sighting=sighting)

    def end(self, stop: StopRecord, finding: Finding) -> None:
        """Take an open stop off its sheet. Later exports speak of it only if its time ran out."""
        self.record(stop, ending=EndingFact(finding=finding, at=self.as_of))
        scooter = self.scooter_of(stop)
        if scooter and (finding != "ran_out" or stop.stop_id in self.seen_open):
            scooter.stop_id = ""

    def decide(self, pickup_id: str) -> None:
        """Decide a pickup from all its facts, and bring its scooter into line with the result."""
        if not (stops := self.stops_of(pickup_id)):
            return
        scooter, pickups = self.scooter_of(stops[0]), split_pickup(stops, self.charge_time)
        for pickup in pickups[1:]:
            for stop in pickup:
                del self._by_pickup[stop.pickup_id][stop.stop_id]
                stop.pickup_id = pickup[0].stop_id
                self._by_pickup[stop.pickup_id][stop.stop_id] = stop
            if scooter:
                self._leave_pickup(scooter, pickup[0].stop_id)
        for pickup in pickups:
            verdicts, winner = decide_pickup(pickup, self.charge_time)
            for stop in pickup:
                self._set_verdict(stop, verdicts[stop.stop_id], scooter)
        if scooter:
            self._set_hold(scooter, winner)

    def end_pickup(self, scooter: TrackedScooter) -> None:
        """Record that the scooter is back on the street. Collecting it again is a new pickup."""
        scooter.hold = None
        if not self.open_stop(scooter):
            self._leave_pickup(scooter, "")
            scooter.stop_id, scooter.declined_by, scooter.misses = "", [], []

    def changed_stops(self) -> Iterator[tuple[StopRecord | None, StopRecord]]:
        """Yield each stop whose outcome the last run did not know: as it was then, and now."""
        for stop in self.stops.values():
            before = self.before.get(stop.stop_id)
            before = before if before and before.revision else None
            if stop.outcome and _outcome_of(before) != _outcome_of(stop):
                yield before, stop

    def unrecorded_stops(self) -> list[StopRecord]:
        """Return the stops whose outcome is not yet in the table, from a run or a ruling."""
        changed = {stop.stop_id for _, stop in self.changed_stops()} - set(self._ruled)
        return [
            stop
            for name, stop in self.stops.items()
            if name in changed
            or (name in self._ruled and _outcome_of(self._ruled[name]) != _outcome_of(stop))
        ]

    def _leave_pickup(self, scooter: TrackedScooter, next_pickup_id: str) -> None:
        earlier = [*scooter.uncharged_pickups, scooter.pickup_id]
        scooter.uncharged_pickups = [name for name in earlier if self._by_pickup.get(name)]
        scooter.pickup_id, self._scooter_of[next_pickup_id] = next_pickup_id, scooter

    def _apply_ruling(self, ruling: Ruling) -> None:
        """Take in the rows that a ruling has written, and keep any newer facts of their stops."""
        for stop in ruling.stops:
            if stop.stop_id == ruling.name and stop.stop_id not in self.stops:
                self._track_unpromised(stop)
        known = {
            s.pickup_id for s in ruling.stops if self.stops_of(s.pickup_id) or self.scooter_of(s)
        }
        for ruled in ruling.stops:
            own = self.stops.get(ruled.stop_id)
            facts = own.facts if own else ruled.facts
            facts = facts.model_copy(update={"ruling": ruling.fact_of(ruled) or facts.ruling})
            self._ruled[ruled.stop_id] = ruled
            self.add(ruled.model_copy(update={"facts": facts}))
            if scooter := self.scooter_of(ruled):
                self._apply_to_scooter(self.stops[ruled.stop_id], scooter, None)
        for pickup_id in sorted(known):  # the ruling itself has decided any other
            self.decide(pickup_id)

    def _track_unpromised(self, stop: StopRecord) -> None:
        """Follow the scooter of a pickup that only a ruling knows of, while it may be charging."""
        is_recent = stop.promised_at > self.as_of - self.charge_time
        if not is_recent or stop.battery_pct > self.threshold_pct or stop.outcome not in DONE:
            return
        key = stop.operator, stop.vehicle_id
        if not (scooter := next((one for one in self.scooters if one.key == key), None)):
            scooter = TrackedScooter(
                operator=stop.operator,
                vehicle_id=stop.vehicle_id,
                code=stop.code,
                position=stop.observation.position,
                battery_pct=stop.battery_pct,
                exported_at=stop.promised_at,
                threshold_pct=self.threshold_pct,
            )
            self.scooters.append(scooter)
        if not scooter.pickup_id:
            scooter.pickup_id, self._scooter_of[stop.pickup_id] = stop.pickup_id, scooter

    def _set_verdict(
        self, stop: StopRecord, verdict: Verdict | None, scooter: TrackedScooter | None
    ) -> None:
        outcome_before = stop.outcome
        if not verdict and stop.outcome and not (scooter and scooter.stop_id == stop.stop_id):
            verdict = cannot_reopen(stop)  # the export has since shown its scooter elsewhere
        if verdict:
            stop.outcome, stop.evidence, stop.finding, at, stop.pay, _, back, paid_at = verdict
            stop.return_status, stop.returned_at, stop.returned_pct = back
            stop.paid_at = paid_at
            stop.happened_at = at or stop.happened_at or min(self.as_of, stop.promised_until)
            stop.ended_at = stop.ended_at or self.as_of
        elif stop.outcome:  # it ended only in this update, by a fact that no longer decides
            stop.outcome = stop.evidence = stop.finding = stop.happened_at = stop.ended_at = None
            stop.return_status = stop.returned_at = stop.returned_pct = stop.paid_at = None
            stop.pay = "none"
        if scooter and stop.outcome != outcome_before and stop.pickup_id == scooter.pickup_id:
            self._apply_to_scooter(stop, scooter, verdict)

    def _apply_to_scooter(
        self, stop: StopRecord, scooter: TrackedScooter, verdict: Verdict | None
    ) -> None:
        """Update who has declined the scooter or missed it, after a change of this outcome."""
        own = [s for s in self.stops_of(stop.pickup_id) if s.charger_id == stop.charger_id]
        declined = {stop.charger_id for stop in own if stop.outcome == "declined"}
        scooter.declined_by = sorted(set(scooter.declined_by) - {stop.charger_id} | declined)
        scooter.misses = [miss for miss in scooter.misses if miss.stop_id != stop.stop_id]
        if stop.outcome == "missing":
            miss = MissingReport(
                charger_id=stop.charger_id,
                stop_id=stop.stop_id,
                position=stop.observation.position,
                at=min(stop.happened_at or self.as_of, self.as_of),
                reason=verdict.report.reason if verdict and verdict.report else "not_found",
            )
            scooter.misses.append(miss)

    def _set_hold(self, scooter: TrackedScooter, winner: Claim | None) -> None:
        """Give the scooter to the charger who made the pickup, or take it from one who did not."""
        hold = scooter.hold
        if winner:
            scooter.hold, scooter.misses = self._hold_of(winner, scooter), []
            scooter.add_charger(winner.charger_id)
        elif hold and (stop := self.stops.get(hold.stop_id)):
            # One that is disputed, or may yet be matched in a home, is left to the exports.
            may_have_it = stop.outcome in DONE or stop.finding == "not_with_the_rest"
            if hold.in_home:
                hold.released |= stop.finding == "reported_not_taken"
            elif not may_have_it or stop.pickup_id != scooter.pickup_id:
                scooter.hold = None

    def _hold_of(self, claim: Claim, scooter: TrackedScooter) -> Hold:
        stop, reported = claim.stop, claim.verdict.evidence != "sighting"
        stop_id, hold = "" if claim.by_stranger else stop.stop_id, scooter.hold
        since = min(claim.at, self.as_of) if reported else stop.promised_at
        if not hold or (hold.charger_id, hold.stop_id) != (claim.charger_id, stop_id):
            hold = Hold(
                charger_id=claim.charger_id,
                stop_id=stop_id,
                taken_from=stop.observation,
                since=since,
            )
            if claim.charger_id in self.crews if claim.by_stranger else stop.job == "swap":
                hold.mark_as_swap()
                self.unlisted_swaps += [hold] * claim.by_stranger
        hold.since, hold.reported = since, reported
        for report in stop.facts.reports if stop_id else ():
            if report.event == "released" and not report.whole_tour and report.time >= since:
                hold.release(report.time)
        return hold


def _outcome_of(stop: StopRecord | None) -> tuple[object, ...]:
    return tuple(getattr(stop, name, None) for name in OUTCOME_FIELDS)

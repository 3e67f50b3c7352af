"""The working copy of the ledger during a run. Every outcome is set through `conclude`."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from ..settings import PlanSettings
from .evidence import Evidence
from .findings import DONE, FINDINGS, TRUST, EvidenceKind, Finding, PayStatus
from .model import Charger, Hold, Ledger, MissingReport, StopRecord, TrackedScooter

OUTCOME_FIELDS = ("outcome", "evidence", "finding", "happened_at", "pay")


class LedgerUpdate:
    def __init__(self, ledger: Ledger, evidence: Evidence, settings: PlanSettings) -> None:
        self.as_of, self._evidence = evidence.as_of, evidence
        self.threshold_pct = settings.threshold_pct
        self.charge_time = timedelta(hours=settings.charge_hours)
        self.stops_made, self.showing_returns = ledger.stops_made, set(ledger.showing_returns)
        self.warnings: list[str] = []
        self.seen_open: dict[str, StopRecord] = {}
        """Stops whose scooters this export shows still waiting in place."""
        self.unlisted_swaps: list[Hold] = []

        self.stops: dict[str, StopRecord] = {}
        self._on_record: dict[str, StopRecord] = {}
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

    def can_report(self, charger_id: str) -> bool:
        return self._evidence.takes_reports or charger_id in self._evidence.invited

    def load(self, recorded: StopRecord) -> StopRecord:
        """Add a recorded stop, and return the copy that this run may change."""
        self._on_record[recorded.stop_id] = recorded
        stop = self._add(recorded.model_copy())
        if stop.outcome and not stop.revision:  # from a migration
            stop.pay = self._pay_status(stop)
        return stop

    def promise(self, scooter: TrackedScooter, fields: dict[str, Any]) -> StopRecord:
        self.stops_made += 1
        scooter.stop_id = f"{self.as_of:%Y%m%dT%H%M%SZ}-{self.stops_made}"
        scooter.pickup_id = scooter.pickup_id or scooter.stop_id
        self._scooter_of[scooter.pickup_id] = scooter
        return self._add(StopRecord(**fields, stop_id=scooter.stop_id, pickup_id=scooter.pickup_id))

    def _add(self, stop: StopRecord) -> StopRecord:
        self.stops[stop.stop_id] = self._by_pickup[stop.pickup_id][stop.stop_id] = stop
        return stop

    def stops_of(self, pickup_id: str) -> list[StopRecord]:
        return list(self._by_pickup.get(pickup_id, {}).values())

    def scooter_of(self, stop: StopRecord) -> TrackedScooter | None:
        """Return the stop's scooter, or None once that pickup is over."""
        scooter = self._scooter_of.get(stop.pickup_id)
        return scooter if scooter and scooter.pickup_id == stop.pickup_id else None

    def open_stop(self, scooter: TrackedScooter) -> StopRecord | None:
        stop = self.stops.get(scooter.stop_id)
        return stop if stop and not stop.outcome else None

    def conclude(
        self,
        stop: StopRecord,
        finding: Finding,
        at: datetime | None = None,
        evidence: EvidenceKind | None = None,
    ) -> bool:
        """End the stop with this finding, unless stronger evidence has already ended it.

        Returns whether the finding now stands, undisputed.
        """
        outcome, usual, _ = FINDINGS[finding]
        evidence = evidence or usual
        if stop.evidence and TRUST[evidence] < TRUST[stop.evidence]:
            return False
        if at or outcome != stop.outcome:
            # If the time is unknown, cap it so that an outage cannot move pay to a later day.
            stop.happened_at = at or min(self.as_of, stop.promised_until)
        stop.outcome, stop.evidence, stop.finding = outcome, evidence, finding
        stop.ended_at, stop.pay = stop.ended_at or self.as_of, self._pay_status(stop)
        if outcome in DONE:
            self.pay_once(stop.pickup_id)
        return stop.outcome == outcome and stop.pay != "disputed"

    def _pay_status(self, stop: StopRecord) -> PayStatus:
        if stop.outcome not in DONE:
            return "none"
        doubted = self.can_report(stop.charger_id) or stop.finding == "put_out_unwatched"
        return "unconfirmed" if stop.evidence == "sighting" and doubted else "paid"

    def pay_once(self, pickup_id: str) -> None:
        """Where several stops claim one pickup, pay the charger who held the promise."""
        claims = [s for s in self.stops_of(pickup_id) if s.pay in ("paid", "unconfirmed")]
        if len(claims) < 2:
            return
        *losers, winner = sorted(claims, key=_claim_rank)
        for stop in losers:
            both_held_it = (
                _claim_rank(stop)[:2] == _claim_rank(winner)[:2] == (TRUST["report"], True)
            )
            if both_held_it and stop.charger_id != winner.charger_id:
                stop.pay = "disputed"
            else:
                stop.outcome, stop.finding, stop.pay = "withdrawn", "other_charger", "none"
                stop.evidence = winner.evidence

    def start_hold(self, scooter: TrackedScooter, stop: StopRecord, *, reported: bool) -> Hold:
        before = scooter.hold if scooter.hold and scooter.hold.stop_id == stop.stop_id else None
        since = min(stop.happened_at or self.as_of, self.as_of) if reported else stop.promised_at
        scooter.hold = before or Hold(
            charger_id=stop.charger_id,
            stop_id=stop.stop_id,
            taken_from=stop.observation,
            since=since,
        )
        if stop.job == "swap":
            scooter.hold.mark_as_swap()
        scooter.hold.since, scooter.hold.reported, scooter.misses = since, reported, []
        return scooter.hold

    def apply_to_scooter(self, stop: StopRecord) -> None:
        """Update the stop's scooter to match an outcome that a person has stated."""
        if not (scooter := self.scooter_of(stop)):
            return
        if stop.outcome in DONE:
            self.start_hold(scooter, stop, reported=True)
            return
        if scooter.hold and scooter.hold.stop_id == stop.stop_id and not scooter.hold.in_home:
            scooter.hold = None
        scooter.misses = [miss for miss in scooter.misses if miss.stop_id != stop.stop_id]
        if stop.outcome == "declined":
            scooter.declined_by = sorted({*scooter.declined_by, stop.charger_id})
        elif stop.outcome == "missing":
            at = min(stop.happened_at or self.as_of, self.as_of)
            miss = MissingReport(
                charger_id=stop.charger_id,
                stop_id=stop.stop_id,
                position=stop.observation.position,
                at=at,
            )
            scooter.misses.append(miss)

    def end_pickup(self, scooter: TrackedScooter) -> None:
        """Record that the scooter is back on the street. Collecting it again is a new pickup."""
        scooter.hold = None
        if not self.open_stop(scooter):
            scooter.pickup_id = scooter.stop_id = ""
            scooter.declined_by, scooter.misses = [], []

    def changes(self) -> Iterable[tuple[StopRecord | None, StopRecord]]:
        """Yield (as recorded, as it is now) for each stop with a new or changed outcome."""
        for stop in self.stops.values():
            recorded = self._on_record.get(stop.stop_id)
            recorded = recorded if recorded and recorded.revision else None
            if stop.outcome and not (recorded and _outcome_of(recorded) == _outcome_of(stop)):
                yield recorded, stop


def _claim_rank(stop: StopRecord) -> tuple[int, bool, datetime, str]:
    """Rank rival claims. The later promise wins a tie, as the scooter was still there for it."""
    assert stop.evidence
    assert stop.happened_at
    return TRUST[stop.evidence], stop.was_open_at(stop.happened_at), stop.promised_at, stop.stop_id


def _outcome_of(stop: StopRecord) -> tuple[object, ...]:
    return tuple(getattr(stop, name) for name in OUTCOME_FIELDS)

"""What has become of the stops that earlier runs promised."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta

from ..geo import haversine_m
from ..ingest.fields.words import ON_THE_STREET
from ..settings import PlanSettings
from .events import apply_events
from .evidence import Evidence
from .identity import recognise
from .model import Claim, Ledger, Position
from .standing import Listed, Standing, Stops
from .tracking import Tracked, sighting

MOVED_M = 100
OFF_DUTY = timedelta(hours=12)
MISSING_IS_FORGOTTEN = timedelta(days=7)
EARLIER_IDS = 8


@dataclass(frozen=True)
class Review:
    evidence: Evidence
    tracked: list[Tracked]
    on_duty: set[str]
    off_duty_until: dict[str, datetime]
    events_applied: list[str]
    warnings: list[str]

    def in_state(self, *states: str) -> list[Tracked]:
        return [one for one in self.tracked if one.claim.state in states]

    @property
    def standing(self) -> Standing:
        promises: Stops = {}
        for one in self.in_state("promised"):
            promises.setdefault(one.claim.charger_id, []).append(_as_listed(one.claim))
        return Standing(
            promises,
            {o.claim.key for o in self.in_state("collected", "missing") if o.row is not None},
            {
                one.claim.key: tuple(one.claim.declined_by)
                for one in self.tracked
                if one.claim.declined_by and (one.row is not None or one.claim.state == "promised")
            },
            self.on_duty,
            Counter(one.claim.charger_id for one in self.in_state("collected")),
        )


def _as_listed(claim: Claim) -> Listed:
    charge = claim.battery_pct or 0
    return Listed(*claim.key, claim.code, *claim.position, charge, claim.last_seen, claim.zone)


def review_ledger(ledger: Ledger, evidence: Evidence, settings: PlanSettings) -> Review:
    """Guess from the export, let events overrule the guesses, then let time and the roster act."""
    as_of, roster = evidence.as_of, evidence.roster
    off_duty = ledger.off_duty_until | dict.fromkeys(evidence.chargers_off, as_of + OFF_DUTY)
    off_duty = {
        c: end for c, end in off_duty.items() if end > as_of and c not in evidence.chargers_back
    }
    on_duty = set(roster["charger_id"][roster["available"]]) - set(off_duty)

    tracked = _track(ledger, evidence)
    for one in tracked:
        _guess(one)
    events_applied, warnings = apply_events(tracked, ledger, evidence, settings)
    for one in tracked:
        _lapse(one, evidence, settings, on_duty)
    return Review(evidence, tracked, on_duty, off_duty, events_applied, warnings)


def _track(ledger: Ledger, evidence: Evidence) -> list[Tracked]:
    claims, vehicles, roster = ledger.claims, evidence.vehicles, evidence.roster
    homes = {row.charger_id: (row.lat, row.lon) for row in roster.itertuples()}
    rows = recognise(claims, vehicles, homes)
    seen = dict(zip(rows, vehicles.iloc[list(rows.values())].to_dict("records"), strict=True))
    operators, tracked = set(vehicles["operator"].unique()), []
    for index, claim in enumerate(claims):
        one = Tracked(claim.model_copy(), claim, rows.get(index))
        if vehicle := seen.get(index):
            one.claim = claim.model_copy(update=sighting(vehicle, evidence.as_of))
            one.vehicle_state = vehicle["state"]
            if claim.state == "promised" and one.claim.battery_pct is None:
                one.claim.battery_pct = claim.battery_pct  # a gap in the data ends no promise
            if one.claim.vehicle_id != claim.vehicle_id:
                one.claim.earlier_ids = [*claim.earlier_ids, claim.vehicle_id][-EARLIER_IDS:]
        else:
            unread = (claim.operator, claim.vehicle_id) in evidence.rejected
            one.out_of_sight = unread or claim.operator not in operators
        tracked.append(one)
    return tracked


def _guess(one: Tracked) -> None:
    claim = one.claim
    if one.out_of_sight or one.before is None:
        return
    gone = one.row is None or one.vehicle_state == "off_street"
    parked = one.vehicle_state in ON_THE_STREET
    if claim.state == "promised":
        if gone or (parked and _is_low(claim) and _moved(claim, one.before.position)):
            one.hide("collected")
        elif not parked or not _is_low(claim):
            one.end("charged" if parked else "in_use")
    elif claim.state == "collected" and not claim.confirmed and not gone:
        if not parked:
            one.end("in_use")
        elif _is_low(claim) and not _moved(claim, claim.stood_at):
            claim.state = "promised"  # it had only dropped out of an export
    elif claim.state == "missing" and not gone and _moved(claim, claim.stood_at):
        one.end("missing")


def _lapse(one: Tracked, evidence: Evidence, settings: PlanSettings, on_duty: set[str]) -> None:
    claim, as_of = one.claim, evidence.as_of
    if claim.state == "promised":
        if claim.promised_until is None or claim.promised_until <= as_of:
            one.end("expired")
        elif claim.charger_id not in on_duty:
            one.end("charger_unavailable")
        elif evidence.fresh:
            one.end("fresh")
    elif claim.state == "collected":
        done_at = (claim.promised_at or as_of) + timedelta(hours=settings.charge_hours)
        if done_at <= as_of or (claim.battery_pct or 0) > claim.threshold_pct:
            one.end("collected")
    elif claim.state == "missing" and as_of - claim.listed_at > MISSING_IS_FORGOTTEN:
        one.end("missing")


def _is_low(claim: Claim) -> bool:
    return claim.battery_pct is not None and claim.battery_pct <= claim.threshold_pct


def _moved(claim: Claim, since: Position | None) -> bool:
    return since is None or bool(haversine_m(claim.position, since) > MOVED_M)

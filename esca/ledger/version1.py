"""The ledger format of release 0.1, and its migration to the current one."""

from decimal import Decimal
from typing import Literal

from pydantic import AwareDatetime, BaseModel

from ..settings import PlanSettings
from .model import Charger, Hold, Key, Ledger, MissingReport, Position, StopRecord, TrackedScooter
from .pay.rates import new_rates
from .version2 import with_implied_facts


class Claim1(BaseModel):
    state: Literal["promised", "collected", "missing", "open"] = "open"
    operator: str
    vehicle_id: str
    earlier_ids: list[str] = []
    code: str = ""
    position: Position
    battery_pct: float | None
    last_seen: AwareDatetime | None = None
    listed_at: AwareDatetime
    zone: str = ""
    charger_id: str = ""
    promised_at: AwareDatetime | None = None
    promised_until: AwareDatetime | None = None
    threshold_pct: float = 0
    stood_at: Position | None = None
    confirmed: bool = False
    declined_by: list[str] = []

    @property
    def key(self) -> Key:
        return self.operator, self.vehicle_id


class Ending(BaseModel):
    charger_id: str
    operator: str
    vehicle_id: str


class Ledger1(BaseModel):
    as_of: AwareDatetime | None = None
    claims: list[Claim1] = []
    endings: list[Ending] = []
    off_duty_until: dict[str, AwareDatetime] = {}

    def in_state(self, state: str) -> list[Claim1]:
        return [claim for claim in self.claims if claim.state == state]


def migrated(old: Ledger1, settings: PlanSettings, homes: dict[str, Position]) -> Ledger:
    """Convert an old ledger. `settings` and `homes` are those of the run that wrote it."""
    ledger = Ledger(
        version=3,
        as_of=old.as_of,
        since=old.as_of,
        off_duty_until=old.off_duty_until,
        chargers={name: Charger(home=home) for name, home in homes.items()},
    )
    [rate] = new_rates(1, Decimal(0), 0, settings.pay_per_scooter, settings)
    # If two claims share an id, keep the one that was listed last.
    newest = {claim.key: claim for claim in sorted(old.claims, key=lambda claim: claim.listed_at)}
    for number, claim in enumerate(old.claims):
        if claim is newest[claim.key] and (claim.state != "open" or claim.declined_by):
            stop_id = f"{claim.promised_at or claim.listed_at:%Y%m%dT%H%M%SZ}-v1.{number}"
            _migrate_claim(ledger, claim, stop_id, rate, settings)
    return with_implied_facts(ledger, {})


def _migrate_claim(
    ledger: Ledger, claim: Claim1, stop_id: str, rate: Decimal | None, settings: PlanSettings
) -> None:
    stood_at, since = claim.stood_at or claim.position, claim.promised_at or claim.listed_at
    scooter = TrackedScooter(
        **claim.model_dump(include={"operator", "vehicle_id", "code", "last_seen", "declined_by"}),
        position=claim.position,
        battery_pct=claim.battery_pct or 0,
        exported_at=claim.listed_at,
        threshold_pct=claim.threshold_pct or settings.threshold_pct,
        pickup_id=stop_id,
        hidden=claim.state in ("collected", "missing"),
    )
    ledger.scooters.append(scooter)
    if claim.state == "missing":
        at = ledger.as_of or since
        scooter.misses = [
            MissingReport(charger_id=claim.charger_id, stop_id="", position=stood_at, at=at)
        ]
    if claim.state not in ("promised", "collected"):
        return

    ledger.chargers.setdefault(claim.charger_id, Charger(home=claim.position))
    lat, lon = claim.position if claim.state == "promised" else stood_at
    stop = StopRecord(
        **claim.model_dump(include={"charger_id", "operator", "code", "zone"}),
        stop_id=stop_id,
        pickup_id=stop_id,
        listed_ids=[*claim.earlier_ids, claim.vehicle_id],
        lat=lat,
        lon=lon,
        battery_pct=scooter.battery_pct,
        promised_at=since,
        promised_until=claim.promised_until or since,
        rate=rate,
        currency=settings.currency,
    )
    if claim.state == "promised":
        scooter.stop_id = stop_id
    else:
        scooter.hold = Hold(
            charger_id=claim.charger_id,
            taken_from=stop.observation,
            since=since,
            reported=claim.confirmed,
        )
    if claim.promised_until:  # else a report named a scooter that was never promised
        ledger.stops.append(stop)
    if scooter.hold and claim.promised_until:
        # Without a revision it is not yet on record, and the next run writes its row.
        scooter.hold.stop_id, stop.outcome, stop.ended_at = stop_id, "collected", ledger.as_of
        stop.evidence = "report" if claim.confirmed else "sighting"
        stop.finding = "reported_collected" if claim.confirmed else "left_export"
        stop.happened_at = min(ledger.as_of or since, stop.promised_until)

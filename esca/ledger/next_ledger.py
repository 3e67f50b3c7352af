"""The ledger that a plan leaves for the next run."""

from datetime import datetime, timedelta

from ..settings import PlanSettings
from .evidence import Evidence
from .identity import AT_HOME_M, SAME_WITHIN_M, SAME_WITHIN_PCT, lookalikes
from .model import Claim, Ending, Ledger
from .promises import Review
from .standing import Stops
from .tracking import Tracked, sighting

DECLINED_UNSEEN = timedelta(hours=24)  # for so long a refusal outlasts gaps in the export


def next_ledger(review: Review, tours: Stops, settings: PlanSettings) -> Ledger:
    as_of = review.evidence.as_of
    known = {
        one.claim.key: one
        for one in review.in_state("open", "promised")
        if one.row is not None or one.claim.state == "promised"
    }
    claims = _promises(tours, known, as_of, settings)
    planned = {known.get(claim.key) for claim in claims}
    claims += [one.claim for one in review.in_state("collected", "missing")]
    claims += [
        _as_open(one.claim)
        for one in review.in_state("open", "promised")
        if one.claim.declined_by and one not in planned
        if as_of - one.claim.listed_at < DECLINED_UNSEEN
        if (one.claim.battery_pct or 0) <= settings.threshold_pct
    ]
    return Ledger(
        as_of=as_of,
        claims=claims + _bystanders(review.evidence, claims),
        endings=_endings(review, tours),
        off_duty_until=review.off_duty_until,
        events_applied=review.events_applied,
    )


def _promises(
    tours: Stops, known: dict[tuple[str, str], Tracked], as_of: datetime, settings: PlanSettings
) -> list[Claim]:
    claims = []
    for charger_id, stops in tours.items():
        for stop in stops:
            one = known.get(stop.key)
            claim = one.claim if one else Claim(**sighting(stop._asdict(), as_of))
            promise = {
                "state": "promised",
                "zone": stop.zone,
                "charger_id": charger_id,
                "first_promised_at": claim.first_promised_at or as_of,
                "promised_at": as_of,
                "promised_until": as_of + timedelta(hours=settings.promise_hours),
                "threshold_pct": max(settings.threshold_pct, claim.battery_pct or 0),
            }
            claims.append(claim if stop.carried else claim.model_copy(update=promise))
    return claims


def _as_open(claim: Claim) -> Claim:
    ended = {"state": "open", "charger_id": "", "promised_at": None, "promised_until": None}
    return claim.model_copy(update=ended)


def _bystanders(evidence: Evidence, claims: list[Claim]) -> list[Claim]:
    """Neighbours are remembered too, or one could inherit the promise of a scooter that left."""
    places = {index: claim.position for index, claim in enumerate(claims)}
    near = lookalikes(claims, places, evidence.vehicles, 2 * SAME_WITHIN_M, 2 * SAME_WITHIN_PCT)
    homes = {row.charger_id: (row.lat, row.lon) for row in evidence.roster.itertuples()}
    places = {i: homes[c.charger_id] for i, c in enumerate(claims) if c.charger_id in homes}
    at_home = lookalikes(claims, places, evidence.vehicles, 2 * AT_HOME_M, 2 * SAME_WITHIN_PCT)
    rows = sorted({row for _, row in (*near, *at_home)})
    claimed = {(claim.operator, claim.vehicle_id) for claim in claims}
    return [
        Claim(**sighting(vehicle, evidence.as_of))
        for vehicle in evidence.vehicles.iloc[rows].to_dict("records")
        if (vehicle["operator"], vehicle["vehicle_id"]) not in claimed
    ]


def _endings(review: Review, tours: Stops) -> list[Ending]:
    charger_of = {stop.key: charger for charger, stops in tours.items() for stop in stops}
    kept = {stop.key for stops in tours.values() for stop in stops if stop.carried}
    endings = []
    for one in review.tracked:
        broken = one.claim.state == "promised" and one.claim.key not in kept
        ending = one.ending("limits" if broken else one.cause)
        # A promise that ended and was made again to the same charger has not been broken.
        if ending and (
            ending.cause == "expired" or charger_of.get(one.claim.key) != ending.charger_id
        ):
            endings.append(ending)
    return endings

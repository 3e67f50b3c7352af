"""The ledger that a plan leaves for the next run."""

from datetime import timedelta

from ..planning.plan import Plan
from .identity import AT_HOME_M, SAME_WITHIN_M, SAME_WITHIN_PCT, lookalikes
from .model import Claim, Ending, Ledger
from .tracking import sighting

DECLINED_UNSEEN = timedelta(hours=24)  # for so long a refusal outlasts gaps in the export


def next_ledger(plan: Plan) -> Ledger:
    """Its first claims are the plan's stops, in the plan's order."""
    demand = plan.demand
    situation, carried = demand.situation, demand.carried
    claims = _promises(plan)
    planned = {row for tour in plan.tours for row in tour.stops}
    claims += [one.claim for one in carried.in_state("collected", "missing")]
    claims += [
        _as_open(one.claim)
        for row, one in demand.claims.items()
        if one.claim.declined_by and row not in planned
    ]
    claims += [
        _as_open(one.claim)
        for one in carried.in_state("open")
        if one.claim.declined_by and (one.row is None or one.claim.battery_pct is None)
        if situation.as_of - one.claim.listed_at < DECLINED_UNSEEN
    ]
    return Ledger(
        as_of=situation.as_of,
        claims=claims + _bystanders(plan, claims),
        endings=_endings(plan),
        off_duty_until=carried.off_duty_until,
        events_applied=carried.events_applied,
    )


def _promises(plan: Plan) -> list[Claim]:
    demand, claims = plan.demand, []
    as_of, settings = demand.situation.as_of, demand.situation.settings
    scooters, charger_ids = (
        demand.scooters.to_dict("records"),
        demand.chargers["charger_id"].tolist(),
    )
    for tour in plan.tours:
        for row in tour.stops:
            known = demand.claims.get(row)
            claim = known.claim if known else Claim(**sighting(scooters[row], as_of))
            promise = {
                "state": "promised",
                "zone": scooters[row]["zone"],
                "charger_id": charger_ids[tour.charger],
                "first_promised_at": claim.first_promised_at or as_of,
                "promised_at": as_of,
                "promised_until": as_of + timedelta(hours=settings.promise_hours),
                "threshold_pct": max(settings.threshold_pct, claim.battery_pct or 0),
            }
            claims.append(claim if row in plan.kept_promises else claim.model_copy(update=promise))
    return claims


def _as_open(claim: Claim) -> Claim:
    ended = {"state": "open", "charger_id": "", "promised_at": None, "promised_until": None}
    return claim.model_copy(update=ended)


def _bystanders(plan: Plan, claims: list[Claim]) -> list[Claim]:
    """Neighbours are remembered too, or one could inherit the promise of a scooter that left."""
    situation = plan.demand.situation
    places = {index: claim.position for index, claim in enumerate(claims)}
    near = lookalikes(claims, places, situation.vehicles, 2 * SAME_WITHIN_M, 2 * SAME_WITHIN_PCT)
    homes = {row.charger_id: (row.lat, row.lon) for row in situation.roster.itertuples()}
    places = {i: homes[c.charger_id] for i, c in enumerate(claims) if c.charger_id in homes}
    at_home = lookalikes(claims, places, situation.vehicles, 2 * AT_HOME_M, 2 * SAME_WITHIN_PCT)
    rows = sorted({row for _, row in (*near, *at_home)})
    claimed = {(claim.operator, claim.vehicle_id) for claim in claims}
    return [
        Claim(**sighting(vehicle, situation.as_of))
        for vehicle in situation.vehicles.iloc[rows].to_dict("records")
        if (vehicle["operator"], vehicle["vehicle_id"]) not in claimed
    ]


def _endings(plan: Plan) -> list[Ending]:
    demand = plan.demand
    charger_ids = demand.chargers["charger_id"].tolist()
    charger_of = {row: charger_ids[tour.charger] for tour in plan.tours for row in tour.stops}
    row_of = {one: row for row, one in demand.claims.items()}
    endings = []
    for one in demand.carried.tracked:
        row = row_of.get(one, -1)
        if one.claim.state == "promised" and row not in plan.kept_promises:
            ending = one.ending("limits")
        else:
            ending = one.ending(one.cause)
        # A promise that ended and was made again to the same charger has not been broken.
        if ending and (ending.cause == "expired" or charger_of.get(row) != ending.charger_id):
            endings.append(ending)
    return endings

"""A plan, written as a manifest."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

from ..ledger.evidence import Key
from ..ledger.model import Claim, Ending, Ledger
from ..ledger.standing import Listed
from ..planning.inputs import PlanInputs
from ..planning.plan import Plan, PlannedTour
from ..planning.search.cuts import main_zone
from ..settings import PlanSettings
from ..wording import listed
from .model import BrokenPromise, EndedTour, Input, Manifest, Stop, Totals, Tour, Unassigned

BROKEN_BY_US = ("fresh", "charger_unavailable", "limits")


@dataclass(frozen=True)
class Provenance:
    """What the manifest says about the run, beyond the plan."""

    city: str
    run_id: str
    inputs: list[Input]
    previous_run_id: str | None = None
    previous_sha256: str | None = None
    warnings: list[str] = field(default_factory=list)
    partial_because: list[str] = field(default_factory=list)


def make_manifest(
    inputs: PlanInputs, plan: Plan, ledger: Ledger, provenance: Provenance
) -> Manifest:
    """`ledger` is the one that the plan leaves."""
    settings, endings = inputs.settings, endings_by_charger(ledger)
    claims = {claim.key: claim for claim in ledger.in_state("promised")}
    before = Counter(claim.charger_id for claim in inputs.ledger.in_state("promised"))
    tours = [
        _tour(tour, claims, settings, 0 if tour.charger_id in endings else before[tour.charger_id])
        for tour in plan.tours
    ]
    unassigned = [Unassigned(**_scooter(one), reason=reason) for one, reason in plan.left_out]
    busy = {tour.charger_id for tour in tours}
    distance_m = sum(tour.distance_m for tour in tours)
    partial_because = [*provenance.partial_because, *filter(None, [plan.router_fault])]
    return Manifest(
        schema_version=1,
        run_id=provenance.run_id,
        city=provenance.city,
        as_of=inputs.evidence.as_of,
        metric=plan.metric,
        status="partial" if partial_because else "complete",
        partial_because=partial_because,
        previous_run_id=provenance.previous_run_id,
        previous_sha256=provenance.previous_sha256,
        totals=Totals(
            low_charge=len(claims) + len(unassigned),
            assigned=sum(len(tour.stops) for tour in tours),
            chargers_used=len(tours),
            distance_m=distance_m,
            lower_bound_m=None if plan.bound_m is None else min(int(plan.bound_m), distance_m),
            no_bound_because=plan.no_bound_because,
            held_by_chargers=len(ledger.in_state("collected")),
            reported_missing=len(ledger.in_state("missing")),
        ),
        warnings=[*provenance.warnings, *plan.warnings, *_idle_warning(inputs.ledger, endings)],
        tours=tours,
        unassigned=unassigned,
        ended_tours=[_ended(c, ended) for c, ended in sorted(endings.items()) if c not in busy],
        broken_promises=[
            BrokenPromise(**dict(e)) for e in ledger.endings if e.cause in BROKEN_BY_US
        ],
        esca_version=version("esca"),
        settings=settings.for_the_record(),
        fresh=inputs.evidence.fresh,
        router_requests=plan.router_requests,
        router_fault=plan.router_fault,
        inputs=provenance.inputs,
    )


def endings_by_charger(ledger: Ledger) -> dict[str, list[Ending]]:
    endings = defaultdict(list)
    for ending in ledger.endings:
        endings[ending.charger_id].append(ending)
    return dict(endings)


def _scooter(one: Listed) -> dict[str, Any]:
    return one._asdict() | {"battery_pct": round(one.battery_pct, 3)}


def _tour(
    tour: PlannedTour, claims: dict[Key, Claim], settings: PlanSettings, still_promised: int
) -> Tour:
    minutes = tour.legs_s[:-1] / 60 + settings.minutes_per_stop
    total_min = float(minutes.sum() + tour.legs_s[-1] / 60)
    minutes[0] = math.ceil(minutes[0])
    stops = [
        Stop(
            **_scooter(one),
            promised_at=claims[one.key].promised_at,
            reserved_until=claims[one.key].promised_until,
            duration_min=round(duration, 1),
        )
        for one, duration in zip(tour.stops, minutes.tolist(), strict=True)
    ]
    carried = sum(stop.carried for stop in stops)
    same = carried == len(stops) == still_promised
    pay = None if settings.pay_per_scooter is None else settings.pay_per_scooter * len(stops)
    return Tour(
        charger_id=tour.charger_id,
        zone=main_zone(stop.zone for stop in stops),
        distance_m=round(tour.legs_m.sum()),
        status="unchanged" if same else "changed" if carried else "new",
        duration_min=round(total_min, 1),
        pay=pay and round(pay, 2),
        pay_per_hour=round(60 * pay / total_min, 2) if pay is not None and total_min else None,
        stops=stops,
    )


def _ended(charger_id: str, endings: list[Ending]) -> EndedTour:
    causes = {ending.cause for ending in endings}
    if causes <= {"collected", "missing"}:
        return EndedTour(charger_id=charger_id, status="finished")
    return EndedTour(
        charger_id=charger_id, status="expired" if "expired" in causes else "cancelled"
    )


def _idle_warning(before: Ledger, endings: dict[str, list[Ending]]) -> list[str]:
    """Of chargers who let their stops expire and have nothing on an adapter."""
    holding = {claim.charger_id for claim in before.in_state("collected")}
    idle = [
        charger
        for charger, ended in sorted(endings.items())
        if charger not in holding
        and {"expired", "collected"} & {e.cause for e in ended} == {"expired"}
    ]
    return [f"The whole tour expired uncollected for {listed(idle, 30)}."] if idle else []

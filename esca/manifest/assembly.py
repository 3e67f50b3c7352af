"""Assembling the manifest from a plan and the ledger."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from importlib.metadata import version
from typing import Any

import numpy as np

from ..ledger import model as ledger_model
from ..ledger import views
from ..ledger.model import Key, Ledger
from ..ledger.planning_state import ListedScooter
from ..ledger.progress import confirmed_visits, tour_ending
from ..ledger.reports.names import StopFinder
from ..planning.dropoffs.plan import Dropoffs
from ..planning.inputs import PlanInputs
from ..planning.plan import Plan
from ..planning.selection import fleet_size
from ..planning.tours import PlannedTour
from ..solver.decomposition import main_zone
from ..wording import counted
from ..working_hours import WorkPeriod
from .model import (
    BrokenPromise,
    EndedTour,
    FollowedOrder,
    Input,
    Manifest,
    Point,
    Stop,
    Totals,
    Tour,
    Unassigned,
)
from .numbering import number_stops
from .sites import as_dropoffs, as_reload, depot_needs, stock_warnings

CAUSES: dict[object, str] = {"ordered": "fresh"}  # readers know only the released causes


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
    orders: list[FollowedOrder] = field(default_factory=list)
    stated_time: datetime | None = None
    """A run that is told its time records its outcomes at that time, not by the clock."""


def make_manifest(
    inputs: PlanInputs,
    plan: Plan,
    dropoffs: Dropoffs,
    ledger: Ledger,
    periods: dict[str, WorkPeriod],
    provenance: Provenance,
) -> Manifest:
    """Describe a run. `ledger` is the one that the plan leaves for the next run."""
    settings, endings = inputs.settings, views.taken_off(inputs.ledger, ledger)
    promises = {(stop.operator, stop.listed_ids[-1]): stop for stop in ledger.open_stops}
    were_open = {stop.stop_id for stop in inputs.ledger.open_stops}
    had = Counter(stop.charger_id for stop in inputs.ledger.open_stops)
    tours, stops_of = [], StopFinder(ledger.stops).of_charger
    for planned in plan.tours:
        name = planned.charger_id
        visited = confirmed_visits(ledger.chargers[name], stops_of[name])
        tours.append(_tour(planned, promises, were_open, had[name], periods.get(name), visited))
    totals = _totals(plan, tours, dropoffs, ledger, inputs)
    depots = depot_needs(inputs.sites.depots, tours)
    busy = {tour.charger_id for tour in tours}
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
        totals=totals,
        warnings=[
            *provenance.warnings,
            *plan.warnings,
            *stock_warnings(depots),
            *_for_the_dispatcher(totals),
        ],
        tours=tours,
        unassigned=[Unassigned(**_scooter(one), **why._asdict()) for one, why in plan.left_out],
        depots=depots,
        dropoffs=as_dropoffs(dropoffs.tours, inputs.ledger),
        ended_tours=[_ended(c, ended) for c, ended in sorted(endings.items()) if c not in busy],
        broken_promises=[
            BrokenPromise.model_validate(
                dict(
                    stop,
                    vehicle_id=stop.listed_ids[-1],
                    cause=CAUSES.get(stop.finding, stop.finding),
                )
            )
            for ended in endings.values()
            for stop in ended
            if stop.evidence == "plan"
        ],
        orders=provenance.orders,
        esca_version=version("esca"),
        settings=settings.for_the_record(),
        fresh=inputs.evidence.fresh,
        rotating_operators=sorted(ledger.rotating_operators),
        router_requests=plan.router_requests,
        router_fault=plan.router_fault,
        inputs=provenance.inputs,
    )


def _scooter(one: ListedScooter) -> dict[str, Any]:
    return one._asdict() | {"battery_pct": round(one.battery_pct, 3)}


def _tour(
    tour: PlannedTour,
    promises: dict[Key, ledger_model.StopRecord],
    were_open: set[str],
    stops_before: int,
    period: WorkPeriod | None,
    visited: list[ledger_model.StopRecord],
) -> Tour:
    # A leg from the home is rounded up to whole minutes, so as not to locate the home.
    minutes = tour.legs_min[:-1].copy()
    from_home = [0, *(reload.after_stop for reload in tour.reloads if not reload.depot_id)]
    minutes[from_home] = np.ceil(minutes[from_home])
    own = [promises[one.key] for one in tour.stops]
    numbers = number_stops(
        [(one.lat, one.lon) for one in tour.stops],
        [reload.after_stop for reload in tour.reloads],
        [stop.observation.position for stop in visited],
    )
    stops = [
        Stop(
            **_scooter(one),
            stop_id=promise.stop_id,
            promised_at=promise.promised_at,
            reserved_until=promise.promised_until,
            pay=None if promise.rate is None else float(promise.rate),
            duration_min=round(duration, 1),
            number=number,
        )
        for one, promise, duration, number in zip(
            tour.stops, own, minutes.tolist(), numbers, strict=True
        )
    ]
    same = sum(promise.stop_id in were_open for promise in own) == len(stops) == stops_before
    rates = [promise.rate for promise in own if promise.rate is not None]
    pay = float(sum(rates)) if rates else None
    has_rate = pay is not None and tour.duration_min
    return Tour(
        charger_id=tour.charger_id,
        zone=main_zone(stop.zone for stop in stops),
        distance_m=round(tour.legs_m.sum()),
        status="unchanged" if same else "changed" if any(s.carried for s in stops) else "new",
        duration_min=tour.duration_min,
        pay=pay,
        pay_per_hour=round(60 * (pay or 0) / tour.duration_min, 2) if has_rate else None,
        stops=stops,
        start_after=period.start if period else None,
        finish_by=period.end if period else None,
        job=tour.job,
        reloads=[as_reload(reload) for reload in tour.reloads],
        batteries=tour.on_board if tour.job == "swap" else None,
        start=Point(lat=tour.start[0], lon=tour.start[1]) if tour.start else None,
    )


def _totals(
    plan: Plan, tours: list[Tour], dropoffs: Dropoffs, ledger: Ledger, inputs: PlanInputs
) -> Totals:
    distance_m, assigned = sum(t.distance_m for t in tours), sum(len(t.stops) for t in tours)
    bound_m, not_returned = plan.bound.metres, views.not_returned(ledger)
    rates = [stop.rate for stop in ledger.open_stops if stop.rate is not None]
    return Totals(
        low_charge=assigned + len(plan.left_out),
        assigned=assigned,
        chargers_used=len(tours),
        distance_m=distance_m,
        # Each tour's distance is rounded, so their sum can be a few metres below a true bound.
        lower_bound_m=None if bound_m is None else min(int(bound_m), distance_m),
        no_bound_because=plan.bound.absent_because,
        bound_chargers=None if bound_m is None else plan.chosen_from,
        held_by_chargers=ledger.busy_adapters.total(),
        reported_missing=sum(
            one.hidden and not (one.hold or one.skipped_until) for one in ledger.scooters
        ),
        overdue=len(views.overdue(ledger, inputs.settings.charge_hours)),
        lost=len(views.lost(ledger)),
        disputed=len(views.disputed(ledger)),
        not_returned=len(not_returned),
        newly_not_returned=sum(s.facts.return_missed_at == ledger.as_of for s in not_returned),
        pay=float(sum(rates)) if rates else None,
        fleet=fleet_size(inputs.evidence.vehicles, ledger, inputs.settings),
        without_place=dropoffs.without_place,
    )


def _ended(charger_id: str, stops: list[ledger_model.StopRecord]) -> EndedTour:
    ending = tour_ending(stops)
    if ending == "declined" or ending == "off_duty":
        return EndedTour(charger_id=charger_id, status="cancelled", given_up=ending)
    return EndedTour(charger_id=charger_id, status=ending)


def _for_the_dispatcher(totals: Totals) -> list[str]:
    lists = {
        "overdue": (totals.overdue, "scooter", "overdue in a home"),
        "lost": (totals.lost, "scooter", "lost"),
        "not_returned": (totals.not_returned, "scooter", "not returned"),
        "disputed": (totals.disputed, "pickup", "disputed, for `esca settle`"),
    }
    return [
        f"{counted(count, noun)} {what}: see the map, or private/{name}.csv."
        for name, (count, noun, what) in lists.items()
        if count
    ]

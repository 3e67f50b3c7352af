"""A run's review of the ledger: record new evidence, apply the timers, and tell planning."""

from collections import Counter
from dataclasses import dataclass
from datetime import timedelta

from ..settings import PlanSettings
from .chargers import (
    end_unaccepted_tours,
    record_no_shows,
    record_visits,
    resting_chargers,
    workload,
)
from .duty import Duty, who_is_on_duty
from .evidence import Evidence
from .exports.sightings import MAX_ADAPTER_HOLD, apply_sightings
from .facts import ReturnTerms
from .findings import Job
from .model import Hold, Ledger, TrackedScooter
from .pay.rates import personal_rates
from .planning_state import ListedScooter, PlanningState, Stops
from .reports.applying import ReportApplier
from .reports.due import ReportWarnings, due_reports
from .reports.idempotency import with_applied
from .reports.names import StopFinder
from .reports.orders import Directive, apply_skips, directives
from .reports.scooters import ScooterFinder
from .return_timer import check_returns, follow_open_stops, refuse_unknowable_returns, return_terms
from .shifts import update_shifts
from .update import LedgerUpdate

MAX_APPLIED_ORDERS = 1000
MISSING_RETRY_DELAY = timedelta(days=1)


@dataclass(frozen=True)
class Review:
    state: PlanningState
    update: LedgerUpdate
    ledger: Ledger
    """The next ledger, without the stops, scooters and chargers: those are still in `update`."""
    directives: list[Directive]
    return_terms: ReturnTerms | None
    """For the stops that this run promises."""
    personal_rates: dict[tuple[str, Job], float]


def review_ledger(ledger: Ledger, evidence: Evidence, settings: PlanSettings) -> Review:
    update = LedgerUpdate(ledger, evidence, settings)
    follow_open_stops(update, terms := return_terms(settings, evidence))
    finder, warnings = (
        StopFinder(update.stops.values()),
        ReportWarnings(ledger.since or update.as_of),
    )
    due = due_reports(evidence.reports, ledger, update, finder, warnings)
    reports = ReportApplier(update, finder, ScooterFinder(update, evidence), warnings)
    reports.apply_before_sightings(due.reports)
    orders = directives(update, evidence)
    apply_sightings(update, evidence)
    reports.apply_after_sightings()
    refuse_unknowable_returns(settings, update.rotating_operators, has_reports=evidence.has_reports)
    check_returns(update, evidence)
    update.warnings += warnings.lines()
    duty = who_is_on_duty(ledger, update, evidence, settings)
    apply_skips(update, orders)
    if settings.accept_minutes:
        wait = timedelta(minutes=settings.accept_minutes)
        end_unaccepted_tours(update, wait, excused=duty.outside_hours)
    for scooter in update.scooters:
        _apply_timers(update, scooter, duty, fresh=evidence.fresh)
    record_visits(update)
    update_shifts(update)
    unvisited = [stop for stop in update.seen_open.values() if stop.outcome == "expired"]
    record_no_shows(update, unvisited, evidence.uninformed, timedelta(hours=settings.promise_hours))

    carried_over = Ledger(
        version=3,
        as_of=update.as_of,
        since=ledger.since or update.as_of,
        id_changes=update.id_changes,
        off_duty_until=duty.off_duty_until,
        outside_hours=duty.outside_hours,
        archived_facts=ledger.archived_facts,
        reports_applied=with_applied(ledger.reports_applied, due.used_up, update.as_of),
        unfinished_report=due.unfinished_hash,
        rulings_applied=ledger.rulings_applied + [ruling.name for ruling in evidence.rulings],
        orders_applied=[
            *ledger.orders_applied[-MAX_APPLIED_ORDERS:],
            *(order.name for order in evidence.orders if order.name),
        ],
    )
    state = _planning_state(update, duty, orders, settings)
    return Review(state, update, carried_over, orders, terms, personal_rates(evidence.roster))


def _apply_timers(
    update: LedgerUpdate, scooter: TrackedScooter, duty: Duty, *, fresh: bool
) -> None:
    stop, hold = update.open_stop(scooter), scooter.hold
    if hold:
        hold.busy = _is_busy(update, scooter, hold)
        hold.place = None if fresh and not hold.released else hold.place
    if stop and hold:
        update.end(stop, "in_another_home")
    elif stop and stop.promised_until <= update.as_of:
        update.end(stop, "ran_out")
    elif stop and not duty.can_visit(stop):
        update.end(stop, "charger_unavailable")
    elif stop and (stop.job == "swap") != (stop.charger_id in update.crews):
        update.end(stop, "limits")
    elif stop and fresh:
        update.end(stop, "fresh")

    waits = any(update.as_of - miss.at < MISSING_RETRY_DELAY for miss in scooter.misses)
    is_missing = (waits or len(scooter.misses) > 1) and not update.open_stop(scooter)
    if scooter.skipped_until and scooter.skipped_until <= update.as_of:
        scooter.skipped_until = None
    scooter.hidden = bool(hold or is_missing or scooter.skipped_until)


def _is_busy(update: LedgerUpdate, scooter: TrackedScooter, hold: Hold) -> bool:
    """Whether a held scooter still occupies an adapter.

    It does until it is known to be out again. Where neither a report nor an export is expected to
    show that, the charging time frees the adapter.
    """
    if hold.released or hold.in_home or hold.was_charged:
        return hold.in_home and not hold.released
    if not (charger := update.chargers.get(hold.charger_id)):
        return False  # they have left the roster
    reports_releases = update.can_report(hold.charger_id) and (
        update.anyone_releases if charger.reports_releases is None else charger.reports_releases
    )
    expects_evidence = reports_releases or scooter.operator in update.showing_returns
    waited = update.as_of - hold.since
    if hold.busy and waited >= MAX_ADAPTER_HOLD and reports_releases:
        charger.reports_releases = False
    return hold.busy and waited < (
        MAX_ADAPTER_HOLD if expects_evidence else min(update.charge_time, MAX_ADAPTER_HOLD)
    )


def _planning_state(
    update: LedgerUpdate, duty: Duty, orders: list[Directive], settings: PlanSettings
) -> PlanningState:
    promises: Stops = {}
    for stop in update.stops.values():
        if not stop.outcome and (s := update.scooter_of(stop)):
            listed = ListedScooter(
                *s.key, s.code, *s.position, s.battery_pct, s.last_seen, stop.zone
            )
            promises.setdefault(stop.charger_id, []).append(listed)
    return PlanningState(
        promises=promises,
        hidden={s.key for s in update.scooters if s.hidden},
        barred={s.key: s.barred for s in update.scooters if s.declined_by or s.misses},
        reported_missing={s.key for s in update.scooters if s.misses},
        on_duty=duty.on_duty,
        periods=duty.periods,
        next_starts={name: start for name, start in duty.outside_hours.items() if start},
        busy_adapters=Counter(s.hold.charger_id for s in update.scooters if s.hold and s.hold.busy),
        resting=resting_chargers(update) if settings.rest_no_shows else set(),
        workload=workload(update),
        shifts={name: c.shift for name, c in update.chargers.items() if c.shift},
        urgent={s.key for order, s in orders if s and order.kind == "urgent"},
        assigned={
            s.key: order.charger_id
            for order, s in orders
            if s and order.kind == "assign" and order.charger_id in duty.on_duty
        },
    )

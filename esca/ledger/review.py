"""What has become of the stops that earlier runs promised: the strongest evidence first."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta

from ..settings import PlanSettings
from .chargers import end_unaccepted_tours, note_no_shows, note_visits, resting, work
from .evidence import Evidence
from .exports.sightings import LONGEST_BUSY, apply_sightings
from .model import Hold, Ledger, TrackedScooter
from .planning_state import ListedScooter, PlanningState, Stops
from .reports.applying import Reports
from .reports.idempotency import with_applied
from .reports.orders import Directive, apply_skips, directives
from .shifts import note_progress
from .update import LedgerUpdate

ORDERS_KEPT = 1000
OFF_DUTY = timedelta(hours=12)
MISSING_IS_OFFERED_AFTER = timedelta(days=1)


@dataclass(frozen=True)
class Review:
    state: PlanningState
    book: LedgerUpdate
    ledger: Ledger
    """The next one, without the stops, scooters and chargers that are still in the book."""
    directives: list[Directive]


def review_ledger(ledger: Ledger, evidence: Evidence, settings: PlanSettings) -> Review:
    book, off_duty = LedgerUpdate(ledger, evidence, settings), _off_duty(ledger, evidence)
    on_duty = set(evidence.roster["charger_id"][evidence.roster["available"]]) - set(off_duty)

    _apply_rulings(book, evidence)
    reports = Reports(book, ledger, evidence)
    reports.apply_claims()
    wanted = directives(book, evidence)
    apply_sightings(book, evidence)
    reports.apply_the_rest()
    apply_skips(book, wanted)
    if settings.accept_minutes:
        end_unaccepted_tours(book, timedelta(minutes=settings.accept_minutes))
    for scooter in book.scooters:
        _apply_timers(book, scooter, on_duty, fresh=evidence.fresh)
    note_visits(book)
    note_progress(book)
    note_no_shows(book, [stop for stop in book.seen_open.values() if stop.outcome == "expired"])

    rest = Ledger(
        version=2,
        as_of=book.as_of,
        since=ledger.since or book.as_of,
        off_duty_until=off_duty,
        reports_applied=with_applied(ledger.reports_applied, reports.applied, book.as_of),
        unfinished_report=reports.unfinished_mark,
        rulings_applied=ledger.rulings_applied + [ruling.name for ruling in evidence.rulings],
        orders_applied=[
            *ledger.orders_applied[-ORDERS_KEPT:],
            *(one.name for one in evidence.orders if one.name),
        ],
    )
    return Review(_standing(book, on_duty, wanted, settings), book, rest, wanted)


def _off_duty(ledger: Ledger, evidence: Evidence) -> dict[str, datetime]:
    ends = ledger.off_duty_until | dict.fromkeys(evidence.chargers_off, evidence.as_of + OFF_DUTY)
    return {
        name: end
        for name, end in ends.items()
        if end > evidence.as_of and name not in evidence.chargers_back
    }


def _apply_rulings(book: LedgerUpdate, evidence: Evidence) -> None:
    for ruled in (stop for ruling in evidence.rulings for stop in ruling.stops):
        stop = book.enter(ruled)
        book.pay_once(stop.pickup_id)
        if stop.charger_id in book.chargers:
            book.follow_up(stop)


def _apply_timers(
    book: LedgerUpdate, scooter: TrackedScooter, on_duty: set[str], *, fresh: bool
) -> None:
    stop, hold = book.open_stop(scooter), scooter.hold
    if hold:
        hold.busy = _is_busy(book, scooter, hold)
        hold.place = None if fresh and not hold.released else hold.place
    if stop and hold:
        book.conclude(stop, "other_charger", evidence="report" if hold.reported else "sighting")
    elif stop and stop.promised_until <= book.as_of:
        book.conclude(stop, "ran_out")
        if stop.stop_id not in book.seen_open:
            return  # the next export that shows it will still tell whether it was collected
    elif stop and stop.charger_id not in on_duty:
        book.conclude(stop, "charger_unavailable")
    elif stop and (stop.job == "swap") != (stop.charger_id in book.crews):
        book.conclude(stop, "limits")
    elif stop and fresh:
        book.conclude(stop, "fresh")
    if hold or (stop and stop.outcome):
        scooter.stop_id = ""

    waits = any(book.as_of - miss.at < MISSING_IS_OFFERED_AFTER for miss in scooter.misses)
    is_missing = (waits or len(scooter.misses) > 1) and not book.open_stop(scooter)
    if scooter.skipped_until and scooter.skipped_until <= book.as_of:
        scooter.skipped_until = None
    scooter.hidden = bool(hold or is_missing or scooter.skipped_until)


def _is_busy(book: LedgerUpdate, scooter: TrackedScooter, hold: Hold) -> bool:
    """Until the scooter is known to be out again; by the clock only where nobody would tell."""
    if hold.released or hold.in_home or hold.was_charged:
        return hold.in_home and not hold.released
    charger = book.chargers[hold.charger_id]
    tells = book.can_report(hold.charger_id) and (
        book.anyone_releases if charger.reports_releases is None else charger.reports_releases
    )
    will_be_told = tells or scooter.operator in book.showing_returns
    waited = book.as_of - hold.since
    if hold.busy and waited >= LONGEST_BUSY and tells:
        charger.reports_releases = False
    return hold.busy and waited < (
        LONGEST_BUSY if will_be_told else min(book.charge_time, LONGEST_BUSY)
    )


def _standing(
    book: LedgerUpdate, on_duty: set[str], wanted: list[Directive], settings: PlanSettings
) -> PlanningState:
    promises: Stops = {}
    for stop in book.stops.values():
        if not stop.outcome and (one := book.scooter_of(stop)):
            listed = ListedScooter(
                *one.key, one.code, *one.position, one.battery_pct, one.last_seen, stop.zone
            )
            promises.setdefault(stop.charger_id, []).append(listed)
    return PlanningState(
        promises=promises,
        hidden={one.key for one in book.scooters if one.hidden},
        barred={one.key: one.barred for one in book.scooters if one.declined_by or one.misses},
        doubtful={one.key for one in book.scooters if one.misses},
        on_duty=on_duty,
        busy_adapters=Counter(s.hold.charger_id for s in book.scooters if s.hold and s.hold.busy),
        resting=resting(book) if settings.rest_no_shows else set(),
        work=work(book),
        shifts={name: one.shift for name, one in book.chargers.items() if one.shift},
        urgent={one.key for order, one in wanted if one and order.kind == "urgent"},
        assigned={
            one.key: order.charger_id
            for order, one in wanted
            if one and order.kind == "assign" and order.charger_id in on_duty
        },
    )

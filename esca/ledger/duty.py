"""Who is on duty: by the roster, their working hours, their own word and the dispatcher's."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from ..settings import PlanSettings
from ..working_hours import ALWAYS, WorkPeriod, merged, shifts_from
from .evidence import Evidence
from .model import OFF_DUTY_TIME, ON_DUTY_TIME, Charger, Ledger, StopRecord
from .update import LedgerUpdate

ENOUGH_TIME = timedelta(hours=1)  # to set out, and drive a tour


class Duty(NamedTuple):
    on_duty: set[str]
    periods: dict[str, WorkPeriod]
    """For those on duty who have working hours: from when, and until when, a tour can be driven."""
    outside_hours: dict[str, datetime | None]
    """Those whom only their hours keep off duty, with the start of their next shift."""
    off_duty_until: dict[str, datetime]
    """Those whom the dispatcher has marked off."""

    def can_visit(self, stop: StopRecord) -> bool:
        """Whether the stop's charger is on duty before its promise ends."""
        period = self.periods.get(stop.charger_id)
        return stop.charger_id in self.on_duty and (
            not period or period.start < stop.promised_until
        )


def who_is_on_duty(
    ledger: Ledger, update: LedgerUpdate, evidence: Evidence, settings: PlanSettings
) -> Duty:
    now, duty = update.as_of, Duty(set(), {}, {}, _marked_off(ledger, evidence))
    for name in evidence.chargers_back:  # which also ends a charger's own off_duty
        if name in update.chargers and update.chargers[name].is_off_duty(now):
            update.chargers[name].duty = None
    promised_until = {
        stop.charger_id: stop.promised_until
        for stop in update.stops.values()
        if not stop.outcome and stop.promised_until > now
    }
    available = evidence.roster[evidence.roster["available"]]
    for name, hours in zip(available["charger_id"], available["hours"], strict=True):
        if name in duty.off_duty_until or update.chargers[name].is_off_duty(now):
            continue
        if hours != ALWAYS:
            periods = _periods_at_work(update.chargers[name], hours, now, settings.timezone)
            if not (soon := _starting_soon(periods, now, settings)):
                duty.outside_hours[name] = periods[0].start if periods else None
                continue
            duty.periods[name] = _period_of_tour(soon, promised_until.get(name))
            if name in promised_until and duty.periods[name].start > now:
                # The roster may have moved the shift since their tour was promised.
                update.chargers[name].tour_start = duty.periods[name].start
        duty.on_duty.add(name)
    return duty


def may_get_a_tour(ledger: Ledger, row: Any, now: datetime, settings: PlanSettings) -> bool:
    """Whether the charger in this row of the roster would be on duty in a run made now."""
    charger = ledger.chargers.get(row.charger_id) or Charger(home=(row.lat, row.lon))
    is_marked_off = ledger.off_duty_until.get(row.charger_id, now) > now
    if not row.available or is_marked_off or charger.is_off_duty(now):
        return False
    if row.hours == ALWAYS:
        return True
    return bool(
        _starting_soon(_periods_at_work(charger, row.hours, now, settings.timezone), now, settings)
    )


def _starting_soon(
    periods: list[WorkPeriod], now: datetime, settings: PlanSettings
) -> list[WorkPeriod]:
    return [one for one in periods if one.start <= now + timedelta(hours=settings.lead_hours)]


def _marked_off(ledger: Ledger, evidence: Evidence) -> dict[str, datetime]:
    ends = ledger.off_duty_until | dict.fromkeys(
        evidence.chargers_off, evidence.as_of + OFF_DUTY_TIME
    )
    return {
        name: end
        for name, end in ends.items()
        if end > evidence.as_of and name not in evidence.chargers_back
    }


def _periods_at_work(
    charger: Charger, hours: str, now: datetime, timezone: str
) -> list[WorkPeriod]:
    """Return what is still to come of the charger's shifts, and of their last on_duty report."""
    periods = list(shifts_from(hours, now, timezone))
    if charger.duty and charger.duty.on_duty:
        periods.append(WorkPeriod(charger.duty.time, charger.duty.time + ON_DUTY_TIME))
    return [WorkPeriod(max(start, now), end) for start, end in merged(periods) if end > now]


def _period_of_tour(periods: list[WorkPeriod], promised_until: datetime | None) -> WorkPeriod:
    """Choose between the two parts of a split shift. A promised tour stays in its own."""
    if promised_until:
        return next((period for period in periods if period.end >= promised_until), periods[0])
    return max(periods, key=lambda period: min(period.end - period.start, ENOUGH_TIME))

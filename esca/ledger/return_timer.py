"""Choose which pickups are followed back to the street, and notice those that do not return."""

from datetime import timedelta

from ..errors import InputError
from ..settings import PlanSettings
from ..wording import listed
from .evidence import Evidence
from .facts import ReturnTerms
from .returns import DEFAULT_RETURN_HOURS
from .update import LedgerUpdate


def return_terms(settings: PlanSettings, evidence: Evidence) -> ReturnTerms | None:
    """Return the terms for new promises, or None in a city that does not follow returns."""
    if not (evidence.has_reports or settings.pay_on or settings.return_hours):
        return None
    hours = settings.return_hours or DEFAULT_RETURN_HOURS
    return ReturnTerms(hours=hours, pay_on_return=settings.pay_on == "return")


def follow_open_stops(update: LedgerUpdate, terms: ReturnTerms | None) -> None:
    """Follow the stops that were promised without terms. Their pay stays as it was offered."""
    on_pickup = {"return_terms": terms and ReturnTerms(hours=terms.hours)}
    for stop in update.stops.values() if terms else ():
        if not (stop.outcome or stop.facts.return_terms) and stop.job == "collect":
            stop.facts = stop.facts.model_copy(update=on_pickup)


def refuse_unknowable_returns(
    settings: PlanSettings, rotating_operators: set[str], *, has_reports: bool
) -> None:
    if settings.pay_on == "return" and rotating_operators and not has_reports:
        raise InputError(
            f'pay_on = "return" cannot work: the ids of {listed(sorted(rotating_operators))} '
            "change, and nobody reports, so nothing shows a return. Add an events file, invite the "
            "chargers to the portal, or remove pay_on."
        )


def check_returns(update: LedgerUpdate, evidence: Evidence) -> None:
    """Record, for each scooter that is still away, whether its ids change and its time is up."""
    exported, rotating = set(evidence.vehicles["operator"].unique()), update.rotating_operators
    for stop in update.stops.values():
        terms = stop.facts.return_terms
        if not terms or stop.facts.returned:
            continue
        if stop.operator in rotating and not stop.facts.ids_change:
            update.record(stop, ids_change=True)
        if stop.return_status != "awaited" or not stop.happened_at:
            continue
        if stop.facts.ids_change and not evidence.has_reports and not terms.pay_on_return:
            update.record(stop, return_terms=None)  # nothing could show its return
            continue
        is_due = stop.happened_at + timedelta(hours=terms.hours) <= update.as_of
        if is_due and stop.operator in exported:  # a feed that is down shows nothing
            update.record(stop, return_missed_at=update.as_of)

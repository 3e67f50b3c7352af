"""The outcome and pay of a pickup, as a pure function of its stops and their facts.

Nothing here depends on when a fact arrived. Whenever there is a new one, the whole pickup is
decided again.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from .facts import ReportFact
from .findings import DONE, FINDINGS, TRUST, EvidenceKind, Finding, Outcome, PayStatus
from .model import StopRecord
from .returns import RELEASED_HELD, Return, pay_after, return_of

SWAP_SHOWS_WITHIN = timedelta(hours=1)
CONFIRMED_WITHIN = timedelta(hours=24)
FINDING_OF: dict[str, Finding] = {
    "collected": "reported_collected",
    "swapped": "reported_swapped",
    "missing": "reported_missing",
    "declined": "reported_declined",
    "not_taken": "reported_not_taken",
    "released": "reported_declined",
    "off_duty": "went_off_duty",
}
GIVING_UP = ("released", "off_duty")  # these end only a stop of which nothing else is reported
PROVISIONAL = ("left_export", "in_car", "not_with_the_rest")  # a later export may say otherwise


class Verdict(NamedTuple):
    outcome: Outcome
    evidence: EvidenceKind
    finding: Finding
    happened_at: datetime | None
    """None if the stop ends only because of another."""
    pay: PayStatus = "none"
    report: ReportFact | None = None
    back: Return = Return()
    paid_at: datetime | None = None


class Claim(NamedTuple):
    """Evidence that a charger made the pickup. A stranger's has no stop of its own."""

    charger_id: str
    stop: StopRecord
    verdict: Verdict
    at: datetime
    held_promise: bool

    @property
    def by_stranger(self) -> bool:
        return self.charger_id != self.stop.charger_id


class PickupDecision(NamedTuple):
    verdicts: dict[str, Verdict | None]
    """By stop id. None for a stop that is open."""
    winner: Claim | None
    """Who has the scooter, or had it."""


def decide_pickup(stops: Sequence[StopRecord], charge_time: timedelta) -> PickupDecision:
    """Decide every stop of one pickup. At most one of them is paid, pending or unconfirmed."""
    verdicts = {stop.stop_id: _own_verdict(stop, stops, charge_time) for stop in stops}
    claims = [c for c in _claims(stops, verdicts, charge_time) if c.verdict.pay != "disputed"]
    winner = max(claims, key=lambda claim: _strength(claim, claims), default=None)
    for stop in stops:
        own = verdicts[stop.stop_id]
        if winner and (winner.by_stranger or stop is not winner.stop):
            verdicts[stop.stop_id] = _beside_winner(stop, own, winner, stops)
        elif winner:
            verdicts[stop.stop_id] = _with_return(winner)
        elif not own and stop.revision:
            verdicts[stop.stop_id] = cannot_reopen(stop)
        elif own and stop.facts.ruling and stop.facts.return_missed_at:
            # Refusing the pay does not bring the scooter back, so that stays on record.
            back = return_of(stop, stop.promised_at, is_confirmed=True)
            verdicts[stop.stop_id] = own._replace(back=back)
    return PickupDecision(verdicts, winner)


def _with_return(claim: Claim) -> Verdict:
    verdict, stop = claim.verdict, claim.stop
    # An export shows a pickup only afterwards, so a release may be dated before that.
    collected_at = claim.at if verdict.evidence == "report" else stop.promised_at
    back = return_of(stop, collected_at, is_confirmed=verdict.pay == "paid")
    pay, paid_at = pay_after(stop, verdict.pay, back)
    return verdict._replace(pay=pay, back=back, paid_at=paid_at)


def cannot_reopen(stop: StopRecord) -> Verdict:
    """Return the verdict on a stop that has ended, by evidence that no longer stands."""
    if stop.finding == "other_charger" and stop.evidence:
        return Verdict("withdrawn", stop.evidence, "other_charger", None)
    return Verdict("withdrawn", "report", "undone", None)


def split_pickup(stops: Sequence[StopRecord], charge_time: timedelta) -> list[list[StopRecord]]:
    """Divide stops into pickups, where a report says that a later one was for another charge.

    A run that has the report in time starts a new pickup by itself. This gives the same result
    when the report comes late.
    """
    verdicts = {stop.stop_id: _report_verdict(stop, stops, charge_time) for stop in stops}
    ends = [_over_at(claim, charge_time) for claim in _claims(stops, verdicts, charge_time)]
    first_end = min(ends, default=None)
    later = [stop for stop in stops if first_end and stop.promised_at >= first_end]
    if not 0 < len(later) < len(stops):
        return [list(stops)]
    earlier = [stop for stop in stops if first_end and stop.promised_at < first_end]
    return [earlier, *split_pickup(later, charge_time)]


def has_claim(stop: StopRecord) -> bool:
    """Whether the stop's facts could affect the outcome of another stop of its pickup."""
    facts = stop.facts
    is_reported = any(report.event in DONE for report in facts.reports)
    return bool(is_reported or facts.ruling or (facts.sighting and facts.sighting.is_done))


def covers(report: ReportFact, stop: StopRecord, stops: Sequence[StopRecord]) -> bool:
    """Whether a report on a whole tour, or one that gives stops up, speaks of this stop.

    It does if the stop was then on the sheet. A scooter that an export showed collected can still
    be confirmed for a day, and is given up only if it was seen waiting after the report.
    """
    sighting, waiting_at = stop.facts.sighting, stop.facts.waiting_at
    if sighting and sighting.is_done:
        if report.event in DONE:
            return report.time <= sighting.at + CONFIRMED_WITHIN
        if not waiting_at or waiting_at < report.time:
            return False
    return all(report.time <= end for end in _times_off_sheet(stop, stops))


def _own_verdict(
    stop: StopRecord, stops: Sequence[StopRecord], charge_time: timedelta
) -> Verdict | None:
    """Decide a stop by its own strongest fact: a ruling, a report, a sighting, or its ending."""
    facts = stop.facts
    if ruling := facts.ruling:
        pay: PayStatus = "paid" if ruling.outcome in DONE else "none"
        return Verdict(ruling.outcome, "dispatcher", "settled", ruling.happened_at, pay)
    if verdict := _report_verdict(stop, stops, charge_time):
        return verdict
    if not (fact := facts.sighting or facts.ending):
        return None
    outcome, evidence, _ = FINDINGS[fact.finding]
    pay = "none"
    if facts.sighting and outcome in DONE:
        is_back = facts.waiting_at and facts.waiting_at > fact.at
        is_doubted = facts.sighting.needs_report or fact.finding == "put_out_unwatched"
        pay = "unconfirmed" if is_doubted else "paid"
        if facts.disputed or (is_back and _is_contradicted(stop, stop.promised_at, charge_time)):
            pay = "disputed"
    # Where nobody saw when it happened, an outage must not move the pay to a later day.
    return Verdict(outcome, evidence, fact.finding, min(fact.at, stop.promised_until), pay)


def _report_verdict(
    stop: StopRecord, stops: Sequence[StopRecord], charge_time: timedelta
) -> Verdict | None:
    """Decide a stop by its charger's reports.

    The latest that names it stands, and a repeat changes nothing. One on the whole tour counts
    only if no earlier one does.
    """
    reports = (r for r in stop.facts.reports if not r.by and r.event in FINDING_OF)
    own = sorted(reports, key=_report_order)
    standing = None
    for report in (report for report in own if report.event not in GIVING_UP):
        if report.whole_tour and (standing or not covers(report, stop, stops)):
            continue
        standing = standing if standing and standing.event == report.event else report
    giving_up = (r for r in own if r.event in GIVING_UP and covers(r, stop, stops))
    if not (standing := standing or next(giving_up, None)):
        return None
    return _as_verdict(standing, stop, charge_time)


def _as_verdict(report: ReportFact, stop: StopRecord, charge_time: timedelta) -> Verdict:
    finding = FINDING_OF[report.event]
    outcome = FINDINGS[finding][0]
    pay: PayStatus = "none"
    if outcome in DONE:
        sighting = stop.facts.sighting
        # A report answers the doubt about a sighting, but not one that an earlier release left.
        is_held = stop.facts.disputed and not sighting
        pay = "disputed" if is_held or _is_contradicted(stop, report.time, charge_time) else "paid"
    return Verdict(outcome, "report", finding, report.time, pay, report)


def _report_order(report: ReportFact) -> tuple[datetime, datetime, bool, str]:
    """Of reports that cannot be told apart in time, that of a pickup counts as the last."""
    return report.time, report.received_at or report.time, report.event in DONE, report.event


def _is_contradicted(stop: StopRecord, done_at: datetime, charge_time: timedelta) -> bool:
    """Whether the scooter still stood low in its place when it should have been charged."""
    wait = SWAP_SHOWS_WITHIN if stop.job == "swap" else charge_time
    return bool(stop.facts.waiting_at and stop.facts.waiting_at >= done_at + wait)


def _times_off_sheet(stop: StopRecord, stops: Sequence[StopRecord]) -> Iterator[datetime]:
    """Yield the times by which the stop had left its sheet, for causes other than a report."""
    facts = stop.facts
    if facts.sighting and not facts.sighting.is_done:
        yield facts.sighting.at
    if facts.ending:
        yield facts.ending.at
    yield from (other.promised_at for other in stops if other.promised_at > stop.promised_at)


def _held_promise(stop: StopRecord, time: datetime, stops: Sequence[StopRecord]) -> bool:
    return time <= min([stop.promised_until, *_times_off_sheet(stop, stops)])


def _claims(
    stops: Sequence[StopRecord], verdicts: dict[str, Verdict | None], charge_time: timedelta
) -> Iterator[Claim]:
    # Once an export has shown a pickup for certain, a stranger's later report is of another one.
    sightings = filter(None, (stop.facts.sighting for stop in stops))
    certain = [s.seen_at for s in sightings if s.is_done and s.finding not in PROVISIONAL]
    for stop in stops:
        verdict = verdicts[stop.stop_id]
        if verdict and verdict.outcome in DONE and (at := verdict.happened_at):
            yield Claim(stop.charger_id, stop, verdict, at, _held_promise(stop, at, stops))
        for report in sorted(stop.facts.reports, key=_report_order):
            if report.by and all(report.time <= seen_at for seen_at in certain):
                verdict = _as_verdict(report, stop, charge_time)
                yield Claim(report.by, stop, verdict, report.time, held_promise=False)


def _strength(claim: Claim, claims: Sequence[Claim]) -> tuple[object, ...]:
    """Rank rival claims. In the end the later promise wins, as the scooter was still there."""
    verdict, stop = claim.verdict, claim.stop
    # "I did my tour" says nothing of a scooter that a stranger had already reported taking.
    is_forestalled = bool(verdict.report and verdict.report.whole_tour) and any(
        other.by_stranger and other.at < claim.at for other in claims
    )
    return (
        TRUST[verdict.evidence],
        stop.facts.ruling.at if stop.facts.ruling and verdict.finding == "settled" else 0,
        not is_forestalled,
        not claim.by_stranger,
        verdict.finding == "in_home",
        claim.held_promise,
        stop.promised_at,
        stop.stop_id,
        claim.charger_id,
    )


def _beside_winner(
    stop: StopRecord, own: Verdict | None, winner: Claim, stops: Sequence[StopRecord]
) -> Verdict:
    """Return a stop's verdict, given that the pickup counts for another."""
    evidence, at = winner.verdict.evidence, own and own.happened_at
    if own and at and own.outcome in DONE:
        if own.pay == "disputed" and evidence != "dispatcher":
            return own
        both_reported = own.evidence == evidence == "report"
        both_held_it = winner.held_promise and _held_promise(stop, at, stops)
        if both_reported and both_held_it and stop.charger_id != winner.charger_id:
            return own._replace(pay="disputed")
    elif own:
        # What exports show after a known pickup is that pickup's doing.
        sighting = stop.facts.sighting
        shows_the_pickup = own.evidence == "sighting" and sighting and sighting.at >= winner.at
        if evidence == "sighting" or not shows_the_pickup:
            return own
    return Verdict("withdrawn", evidence, "other_charger", at or None)


def _over_at(claim: Claim, charge_time: timedelta) -> datetime:
    """Return when a reported pickup was over: charged by the clock, released, or ridden."""
    stop, sighting = claim.stop, claim.stop.facts.sighting
    is_swap = stop.job == "swap"
    times = [claim.at + (SWAP_SHOWS_WITHIN if is_swap else charge_time)]
    if sighting and (is_swap or sighting.finding == "with_rider"):
        times.append(sighting.seen_at)
    # A release proves nothing of a scooter that was then seen where it had stood all along.
    waiting_at = stop.facts.waiting_at or stop.promised_at
    releases = (r.time for r in stop.facts.reports if r.event in ("released", RELEASED_HELD))
    times += [time for time in releases if time > waiting_at and not claim.by_stranger]
    return min((time for time in times if time > claim.at), default=times[0])

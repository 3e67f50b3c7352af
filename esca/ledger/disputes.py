"""Say why a pickup's pay is held, and list the evidence about it."""

from collections.abc import Callable, Sequence
from datetime import datetime

from .findings import DONE, FINDINGS
from .model import StopRecord


def dispute_cause(stop: StopRecord, pickup: Sequence[StopRecord]) -> str:
    """Explain a disputed stop. `pickup` has all stops of its pickup."""
    if stop.return_status in ("uncharged", "not_returned"):
        return describe_return(stop)
    rivals = {s.charger_id for s in pickup if s.pay in ("paid", "pending")} - {stop.charger_id}
    waiting_at = stop.facts.waiting_at
    if rivals and stop.evidence == "report" and not stop.facts.disputed:
        return f"It also counts as {stop.outcome} by {min(rivals)}, who is paid for it."
    if stop.facts.disputed and stop.finding == "in_car":
        return "It was seen to move, but it was never charged."
    if waiting_at and waiting_at > (stop.happened_at or stop.promised_at):
        return "It still stood low in its place when it should have been charged."
    return "The exports contradicted it."


def describe_return(stop: StopRecord) -> str:
    """Say what is known of a scooter's return. Empty if its pickup is not followed."""
    if stop.returned_pct is not None:
        charges = f"{stop.returned_pct:.0f}%, and was listed with {stop.battery_pct:.0f}%"
        return f"It came back {stop.return_status}: it had {charges}."
    texts = {
        "charged": "It was reported released, which counts as returned because ids change.",
        "awaited": "It is not yet back on the street.",
        "not_returned": "It has not come back to the street in time.",
    }
    return texts.get(stop.return_status or "", "")


def evidence_lines(pickup: Sequence[StopRecord], clock: Callable[[datetime], str]) -> list[str]:
    """Describe each promise, report and sighting of a pickup, oldest first, without positions."""
    lines: set[tuple[datetime, int, str]] = set()
    for stop in pickup:
        facts, name = stop.facts, stop.charger_id
        lines.add((stop.promised_at, 1, f"promised to {name}, at {stop.battery_pct:.0f}% charge"))
        for report in facts.reports:
            if report.event in DONE or not report.whole_tour:
                event = report.event.replace("_", " ")
                lines.add((report.time, 2, f"{report.by or name} reported {event}"))
        for fact in filter(None, [facts.sighting, facts.ending]):
            lines.add((fact.at, 0, FINDINGS[fact.finding][2]))
        if seen := facts.returned:
            lines.add((seen.at, 0, f"seen on the street again, at {seen.battery_pct:.0f}% charge"))
        if facts.waiting_at:
            lines.add((facts.waiting_at, 0, "seen still low in its place"))
    return [f"{clock(time)}: {text}" for time, _, text in sorted(lines)]

"""The ways in which a stop can end, and how far each kind of evidence is trusted."""

from typing import Literal

Outcome = Literal["collected", "swapped", "ridden", "missing", "declined", "expired", "withdrawn"]
EvidenceKind = Literal["plan", "timer", "sighting", "report", "dispatcher"]
Job = Literal["collect", "swap"]
PayStatus = Literal["none", "paid", "unconfirmed", "disputed", "pending"]
ReturnStatus = Literal["awaited", "charged", "uncharged", "not_returned"]
Finding = Literal[
    "reported_collected", "reported_missing", "reported_declined", "left_export", "in_home",
    "in_car", "put_out", "put_out_unwatched", "with_rider", "moved_by_rider", "charged_in_place",
    "not_with_the_rest", "back_in_place", "other_charger", "ran_out", "charger_unavailable",
    "limits", "fresh", "settled", "undone", "not_accepted", "ordered", "reported_swapped",
    "swapped_in_place", "swapped_and_ridden", "gone_unswapped", "reported_not_taken",
    "went_off_duty", "left_with_fleet", "in_another_home",
]  # fmt: skip

DONE_BY: dict[Job, Outcome] = {"collect": "collected", "swap": "swapped"}
DONE = tuple(DONE_BY.values())
VISITED = (*DONE, "missing")
GIVEN_UP: tuple[Finding, ...] = ("reported_declined", "reported_not_taken", "went_off_duty")

TRUST: dict[EvidenceKind, int] = {
    "plan": 0, "timer": 0, "sighting": 1, "report": 2, "dispatcher": 3,
}  # fmt: skip

# For each finding: its outcome, its usual evidence, and its wording on sheets and in `explain`.
FINDINGS: dict[Finding, tuple[Outcome, EvidenceKind, str]] = {
    "reported_collected": ("collected", "report", "reported collected"),
    "reported_swapped": ("swapped", "report", "reported swapped"),
    "swapped_in_place": ("swapped", "sighting", "seen charged in its place"),
    "swapped_and_ridden": ("swapped", "sighting", "seen charged, and since ridden"),
    "gone_unswapped": ("ridden", "sighting", "gone from the street"),
    "reported_missing": ("missing", "report", "reported missing"),
    "reported_declined": ("declined", "report", "declined"),
    "reported_not_taken": ("withdrawn", "report", "the charger did not take it"),
    "went_off_duty": ("withdrawn", "report", "the charger went off duty"),
    "left_with_fleet": ("withdrawn", "sighting", "gone when the fleet shrank"),
    "in_another_home": ("withdrawn", "sighting", "no longer on the street"),
    "left_export": ("collected", "sighting", "gone from the street"),
    "in_home": ("collected", "sighting", "seen at the charger's home"),
    "in_car": ("collected", "sighting", "moved without using any charge"),
    "put_out": ("collected", "sighting", "seen charged and put out again"),
    "put_out_unwatched": ("collected", "sighting", "seen charged after over a day with no export"),
    "with_rider": ("ridden", "sighting", "a rider has it"),
    "moved_by_rider": ("ridden", "sighting", "ridden away"),
    "not_with_the_rest": (
        "ridden",
        "sighting",
        "gone, but not at the home with the rest of its tour",
    ),
    "charged_in_place": ("withdrawn", "sighting", "charged where it stood"),
    "back_in_place": ("withdrawn", "sighting", "back in its place, still low"),
    "other_charger": (
        "withdrawn",
        "report",
        "this pickup is recorded under another of the charger's stops",
    ),
    "ran_out": ("expired", "timer", "its reservation ran out"),
    "charger_unavailable": ("withdrawn", "plan", "the charger is off duty"),
    "limits": ("withdrawn", "plan", "it no longer fits the tour"),
    "fresh": ("withdrawn", "plan", "the dispatcher made a new plan from scratch"),
    "undone": ("withdrawn", "report", "the report was taken back"),
    "not_accepted": ("expired", "timer", "the tour was not accepted in time"),
    "ordered": ("withdrawn", "plan", "the dispatcher took it off"),
    "settled": ("withdrawn", "dispatcher", "settled by the dispatcher"),
}

"""The evidence about one stop. Each kind is recorded as it comes, whatever the others say."""

from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict

from .findings import DONE, FINDINGS, Finding, Outcome

MissingReason = Literal["not_found", "inaccessible", "damaged"]


class Fact(BaseModel):
    model_config = ConfigDict(frozen=True)


class ReportFact(Fact):
    event: str
    time: AwareDatetime
    received_at: AwareDatetime | None = None
    """When the portal stored it. This orders reports that have the same time."""
    report_id: str = ""
    by: str = ""
    """The sender, if that is not the stop's own charger."""
    whole_tour: bool = False
    reason: MissingReason = "not_found"


class SightingFact(Fact):
    """What the exports have shown last."""

    finding: Finding
    at: AwareDatetime
    """The first run that showed this finding's outcome."""
    seen_at: AwareDatetime
    """The first run that showed this finding."""
    needs_report: bool = False
    """Whether the charger could report, so that a sighting alone is not paid."""

    @property
    def is_done(self) -> bool:
        return FINDINGS[self.finding][0] in DONE


class EndingFact(Fact):
    """A timer or a run took the stop off the charger's sheet."""

    finding: Finding
    at: AwareDatetime


class RulingFact(Fact):
    outcome: Outcome
    at: AwareDatetime
    happened_at: AwareDatetime
    paid_at: AwareDatetime | None = None
    """The date of pay that was due already. A ruling must not move that to another payroll."""


class ReturnTerms(Fact):
    """How a pickup is followed back to the street. Like its rate, this is fixed by the promise."""

    hours: float
    pay_on_return: bool = False


class ReturnFact(Fact):
    """The first export that showed the scooter on the street again, under the same id."""

    at: AwareDatetime
    battery_pct: float


class StopFacts(Fact):
    reports: tuple[ReportFact, ...] = ()
    sighting: SightingFact | None = None
    waiting_at: AwareDatetime | None = None
    """The last time that an export showed the scooter still low in this stop's place."""
    ending: EndingFact | None = None
    ruling: RulingFact | None = None
    disputed: bool = False
    """Pay is held for a cause that the other facts do not show, until a ruling."""
    return_terms: ReturnTerms | None = None
    returned: ReturnFact | None = None
    ids_change: bool = False
    """The operator's ids change, so that its exports may never show the return."""
    return_missed_at: AwareDatetime | None = None
    """The first run that found no return in time."""

"""What one run hands to the next. Private: a collected scooter may stand in someone's home."""

from typing import Literal

from pydantic import AwareDatetime, BaseModel

Cause = Literal[
    "collected", "charged", "in_use", "expired", "missing", "declined", "released",
    "charger_unavailable", "limits", "fresh",
]  # fmt: skip
Position = tuple[float, float]


class Claim(BaseModel):
    """One scooter that later runs must recognise."""

    state: Literal["promised", "collected", "missing", "open"] = "open"
    """An open one was declined, or stands so near a claimed one that it could be taken for it."""
    operator: str
    vehicle_id: str
    earlier_ids: list[str] = []
    code: str = ""
    position: Position
    battery_pct: float | None
    last_seen: AwareDatetime | None = None
    listed_at: AwareDatetime
    """The last run whose export held it."""
    zone: str = ""
    charger_id: str = ""
    first_promised_at: AwareDatetime | None = None
    """To anyone. An event before this is about an earlier stay on the street."""
    promised_at: AwareDatetime | None = None
    promised_until: AwareDatetime | None = None
    threshold_pct: float = 0
    stood_at: Position | None = None
    """Where it stood when it was collected or reported missing."""
    confirmed: bool = False
    """Whether an event said that it was collected."""
    declined_by: list[str] = []

    @property
    def key(self) -> tuple[str, str]:
        return self.operator, self.vehicle_id

    @property
    def is_bystander(self) -> bool:
        return self.state == "open" and not self.declined_by


class Ending(BaseModel):
    """A stop of the run before that this run does not carry on."""

    charger_id: str
    operator: str
    vehicle_id: str
    code: str
    cause: Cause


class Ledger(BaseModel):
    version: Literal[1] = 1
    as_of: AwareDatetime | None = None
    claims: list[Claim] = []
    """Each charger's promised ones are in driving order."""
    endings: list[Ending] = []
    off_duty_until: dict[str, AwareDatetime] = {}
    events_applied: list[str] = []

    def in_state(self, state: str) -> list[Claim]:
        return [claim for claim in self.claims if claim.state == state]

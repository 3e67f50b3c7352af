"""The state that one run passes to the next. It is private, because it contains homes."""

from collections import Counter
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Literal, NamedTuple

from pydantic import AwareDatetime, BaseModel

from .facts import MissingReason, RulingFact, StopFacts
from .findings import EvidenceKind, Finding, Job, Outcome, PayStatus, ReturnStatus

STOP_RETENTION = timedelta(hours=48)  # after a stop ends; then only its outcome rows remain
SKIP_HOURS, LONGEST_SKIP_HOURS = 12, 720
OFF_DUTY_TIME, ON_DUTY_TIME = timedelta(hours=12), timedelta(hours=4)
GAUGE_NOISE_PCT = 2
MIN_CHANGED_IDS, MAX_ID_EVIDENCE = 10, 1000

Event = Literal[
    "accepted", "collected", "swapped", "missing", "declined", "released", "undone", "not_taken",
    "reloaded", "on_duty", "off_duty",
]  # fmt: skip
OrderKind = Literal["skip", "end_skip", "urgent", "assign"]
Position = tuple[float, float]
Key = tuple[str, str]
"""A scooter's operator and id."""


class Observation(NamedTuple):
    position: Position
    battery_pct: float


class StopRecord(BaseModel):
    """The promise of one scooter to one charger. Once ended, it is a row of the outcomes table."""

    stop_id: str
    pickup_id: str
    """Shared by all stops for one scooter until it is recharged. At most one of them is paid."""
    charger_id: str
    operator: str
    listed_ids: list[str]
    code: str = ""
    lat: float
    lon: float
    battery_pct: float
    """Position and charge are those at which the scooter was last listed."""
    zone: str = ""
    promised_at: AwareDatetime
    promised_until: AwareDatetime
    rate: Decimal | None = None
    currency: str = ""
    job: Job = "collect"

    revision: int = 0
    ended_at: AwareDatetime | None = None
    """The time of the run that took it off the charger's sheet."""
    outcome: Outcome | None = None
    evidence: EvidenceKind | None = None
    finding: Finding | None = None
    happened_at: AwareDatetime | None = None
    pay: PayStatus = "none"
    paid_at: AwareDatetime | None = None
    """The date of its pay, if that is not `happened_at`."""
    return_status: ReturnStatus | None = None
    returned_at: AwareDatetime | None = None
    returned_pct: float | None = None
    no_show: bool | None = None
    """For an expired stop, whether it made its charger a no-show. None before release 0.3."""
    facts: StopFacts = StopFacts()
    """The evidence from which the fields above are decided. It is no column of the table."""

    @property
    def vehicle_id(self) -> str:
        return self.listed_ids[0]

    @property
    def observation(self) -> Observation:
        return Observation((self.lat, self.lon), self.battery_pct)

    @property
    def pay_date(self) -> datetime | None:
        return self.paid_at or self.happened_at

    @property
    def amount(self) -> Decimal:
        return (self.pay == "paid" and self.rate) or Decimal(0)


class HubReservation(BaseModel):
    """The promise of one place at a hub."""

    hub_id: str
    due: AwareDatetime
    number: int
    """The hub's position in the charger's drop-off tour."""


class Hold(BaseModel):
    """A scooter that a charger has, or a reported swap that no export has confirmed yet."""

    charger_id: str
    stop_id: str = ""
    """Empty if the scooter was never promised to this charger."""
    taken_from: Observation
    since: AwareDatetime
    reported: bool = False
    in_home: bool = False
    """Whether it was in the charger's home, by the last export that could tell."""
    was_in_home: bool = False
    was_charged: bool = False
    released: bool = False
    released_at: AwareDatetime | None = None
    swapped: bool = False
    place: HubReservation | None = None
    busy: bool = True
    """Whether it takes up an adapter."""

    def mark_as_swap(self) -> None:
        self.swapped, self.busy = True, False

    def release(self, time: datetime) -> None:
        self.released, self.released_at = True, self.released_at or time


class MissingReport(BaseModel):
    charger_id: str
    stop_id: str
    position: Position
    at: AwareDatetime
    reason: MissingReason = "not_found"


class TrackedScooter(BaseModel):
    """A scooter that later runs must recognise, as it was last seen."""

    operator: str
    vehicle_id: str
    code: str = ""
    position: Position
    battery_pct: float
    last_seen: AwareDatetime | None = None
    exported_at: AwareDatetime
    """The time of the last run whose export contained it."""
    threshold_pct: float
    """The threshold that applied when it was promised."""
    pickup_id: str = ""
    stop_id: str = ""
    """The stop that the next export speaks of: the last one, until the exports are final on it."""
    uncharged_pickups: list[str] = []
    """Earlier pickups that ended although no export showed it charged."""
    promised_to: list[str] = []
    """The chargers who held its promise or reported taking it, since it was last seen charged."""
    hold: Hold | None = None
    misses: list[MissingReport] = []
    """Reports that it is missing from the position that the export gives."""
    declined_by: list[str] = []
    hidden: bool = False
    skipped_until: AwareDatetime | None = None

    @property
    def key(self) -> Key:
        return self.operator, self.vehicle_id

    @property
    def observation(self) -> Observation:
        return Observation(self.position, self.battery_pct)

    def add_charger(self, charger_id: str) -> None:
        self.promised_to = [*(name for name in self.promised_to if name != charger_id), charger_id]

    def is_low_at(self, battery_pct: float) -> bool:
        return battery_pct <= self.threshold_pct + GAUGE_NOISE_PCT

    @property
    def barred(self) -> tuple[str, ...]:
        """The chargers who declined it or reported it missing, and are not offered it again."""
        return tuple(sorted({*self.declined_by, *(miss.charger_id for miss in self.misses)}))

    @property
    def is_lost(self) -> bool:
        return self.hidden and not self.hold and len(self.misses) > 1


class Waypoint(NamedTuple):
    """The reloads, time and distance that a crew has used when it completes a stop."""

    reloads: int
    minutes: float
    metres: float


class Shift(BaseModel):
    ahead: dict[str, Waypoint] = {}
    """By open stop id, in driving order. Minutes count from the last plan; reloads and metres
    count from the start of the shift."""
    began: AwareDatetime | None = None
    last_stop_at: AwareDatetime | None = None
    position: Position | None = None
    """The position of the last stop. None while the crew is at its base."""
    reloads: int = 0
    swaps: int = 0
    """Swaps since the crew was last fully loaded."""
    metres: float = 0
    capacity: int | None = None
    """The batteries of a full load. Release 0.2 did not record it."""


class DutyReport(NamedTuple):
    """A charger's own word on whether they are working. Of two, the greater is the later."""

    time: AwareDatetime
    received_at: AwareDatetime
    on_duty: bool


class Charger(BaseModel):
    home: Position
    """Copied from the roster, because a charger who has left it may still hold scooters."""
    tour_since: AwareDatetime | None = None
    tour_start: AwareDatetime | None = None
    """With working hours, the time from which their tour can be driven."""
    accepted_at: AwareDatetime | None = None
    visited: bool = False
    """Whether they have been to any stop since `tour_since`."""
    no_shows: int = 0
    resting_until: AwareDatetime | None = None
    pickups: dict[date, int] = {}
    reports_releases: bool | None = None
    shift: Shift | None = None
    reloaded_at: AwareDatetime | None = None
    reload_received_at: AwareDatetime | None = None
    """This orders the reload among swaps that were reported in the same second."""
    duty: DutyReport | None = None

    def is_off_duty(self, time: datetime) -> bool:
        return bool(self.duty and not self.duty.on_duty and time < self.duty.time + OFF_DUTY_TIME)

    def working_from(self, time: datetime) -> datetime:
        """Return that time, or the start of their tour if that is later."""
        return max(time, self.tour_start or time)

    def is_in_tour(self, stop: StopRecord) -> bool:
        """Whether one of their stops belongs to their current tour."""
        return self.tour_since is None or stop.promised_at >= self.tour_since

    @property
    def has_accepted(self) -> bool:
        return bool(self.accepted_at and self.accepted_at >= (self.tour_since or self.accepted_at))


class IdChanges(NamedTuple):
    """What an operator's recent exports have shown of its ids, as counts of vehicles."""

    replaced: float = 0
    """Those that left an export while as many unknown ids came."""
    ridden: float = 0
    """Those that were ridden and kept their id."""

    @property
    def are_rotating(self) -> bool:
        return self.replaced >= MIN_CHANGED_IDS and self.replaced > 2 * self.ridden

    def after(self, new: "IdChanges") -> "IdChanges":
        """Add one export's counts. The sums are capped, so that old exports lose their weight."""
        replaced, ridden = self.replaced + new.replaced, self.ridden + new.ridden
        weight = min(1, MAX_ID_EVIDENCE / max(replaced + ridden, 1))
        return IdChanges(round(weight * replaced, 1), round(weight * ridden, 1))


class OrderResult(BaseModel):
    """What a run made of one of the dispatcher's orders."""

    order: str
    at: AwareDatetime
    refusal: str = ""
    """The rule against it. Empty if it was followed."""


class Ledger(BaseModel):
    version: Literal[3]
    as_of: AwareDatetime | None = None
    since: AwareDatetime | None = None
    """The time from which every stop is on record."""
    stops_made: int = 0
    stops: list[StopRecord] = []
    """The open stops, each charger's in driving order; the recently ended ones; and older ones
    with a claim to the same pickups."""
    archived_facts: dict[date, list[str]] = {}
    """The facts of older stops, by the day of their promise. See archive.py."""
    scooters: list[TrackedScooter] = []
    chargers: dict[str, Charger] = {}
    off_duty_until: dict[str, AwareDatetime] = {}
    """Those whom the dispatcher has marked off."""
    outside_hours: dict[str, AwareDatetime | None] = {}
    """Those whom only their working hours keep off duty, with the start of their next shift."""
    showing_returns: list[str] = []
    """Operators whose exports show a collected scooter on the street again, under its id."""
    id_changes: dict[str, IdChanges] = {}
    """By operator."""
    reports_applied: dict[date, str] = {}
    """For each day, the 64-bit hashes of the applied reports, in Base64."""
    unfinished_report: int | None = None
    """The hash of the events file's last line, if that had no line end."""
    rulings_applied: list[str] = []
    orders_applied: list[str] = []
    """Only the most recent names. Older orders left the inbox long ago."""
    order_results: list[OrderResult] = []
    """Those of the last day, for the board."""

    @property
    def open_stops(self) -> list[StopRecord]:
        return [stop for stop in self.stops if not stop.outcome]

    @property
    def off_duty(self) -> set[str]:
        """The chargers who are off by the dispatcher's word or by their own."""
        own = (
            name for name, c in self.chargers.items() if self.as_of and c.is_off_duty(self.as_of)
        )
        return {*self.off_duty_until, *own}

    @property
    def rotating_operators(self) -> set[str]:
        return {name for name, changes in self.id_changes.items() if changes.are_rotating}

    @property
    def busy_adapters(self) -> Counter[str]:
        return Counter(s.hold.charger_id for s in self.scooters if s.hold and s.hold.busy)


def empty_ledger() -> Ledger:
    return Ledger(version=3)


class Adjustment(BaseModel):
    """A bonus, or with a negative amount a deduction."""

    charger_id: str
    amount: Decimal
    currency: str


class Ruling(BaseModel):
    """The dispatcher's decision: on stops, with each other one that it changes, or on an amount."""

    name: str
    at: AwareDatetime
    why: str
    stops: list[StopRecord]
    adjustment: Adjustment | None = None

    def fact_of(self, stop: StopRecord) -> RulingFact | None:
        """Return what the dispatcher has ruled on one of `stops`. Release 0.2 stored no facts."""
        if stop.facts.ruling or stop.finding != "settled" or not stop.outcome:
            return stop.facts.ruling
        return RulingFact(outcome=stop.outcome, at=self.at, happened_at=stop.happened_at or self.at)


class Message(BaseModel):
    """A report as the portal stores it, with a time that has been checked."""

    name: str
    charger_id: str
    event: Event
    operator: str = ""
    vehicle_id: str = ""
    stop_id: str = ""
    reason: MissingReason | Literal[""] = ""
    undoes: str = ""
    time: AwareDatetime
    received_at: AwareDatetime


class Order(BaseModel):
    name: str = ""
    """Empty for an order that was given as a run's option rather than on the board."""
    kind: OrderKind
    vehicle: str
    code: str = ""
    """What the board showed the scooter as, if that was not its id."""
    operator: str = ""
    charger_id: str = ""
    hours: float = SKIP_HOURS
    received_at: AwareDatetime | None = None

    def __str__(self) -> str:
        name = self.code or self.vehicle
        return {
            "skip": f"skip {name} for {self.hours:g} hours",
            "end_skip": f"end the skip of {name}",
            "urgent": f"make {name} urgent",
            "assign": f"assign {name} to {self.charger_id}",
        }[self.kind]

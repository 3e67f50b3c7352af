"""The manifest and latest.json. Their JSON Schemas are generated from these models."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import pyarrow as pa
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from ..ledger.findings import Job
from ..planning.reasons import Reason
from .columns import STOPS, UNASSIGNED

if TYPE_CHECKING:
    import pandas as pd

Count = Annotated[int, Field(ge=0)]
Sha256 = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
Role = Literal["fleet", "chargers", "zones", "events"]
Cause = Literal[
    "collected", "charged", "in_use", "expired", "missing", "declined", "released",
    "charger_unavailable", "limits", "fresh",
]  # fmt: skip
RunId = Annotated[str, Field(pattern=r"^[\w-]+$")]


class Record(BaseModel):
    # Unknown fields are passed over, so that this release reads what later ones add.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class Scooter(Record):
    operator: str
    """In lower case."""
    vehicle_id: str
    """As in this run's export. It may rotate between runs."""
    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)
    battery_pct: float = Field(ge=0, le=100)
    code: str = ""
    """What is printed on the vehicle, where the export says."""
    last_seen: AwareDatetime | None = None
    zone: str = ""


class Stop(Scooter):
    carried: bool = False
    """Whether an earlier run promised it to this charger."""
    promised_at: AwareDatetime | None = None
    reserved_until: AwareDatetime | None = None
    stop_id: str | None = None
    """Its outcome has the same. These three are null in a plan made outside a store."""
    pay: float | None = None
    """What it is offered for. It is due only by its outcome."""
    duration_min: float | None = None
    """The drive to it and the time there. The first is rounded up, so as not to locate the home."""
    number: int | None = None
    """As people are shown it. Neighbours share one, and a tour that is under way counts on."""


class Unassigned(Scooter):
    reason: Reason
    remedy: str = ""
    """What would get it collected, in words. Empty in runs of releases before 0.3."""
    next_shift: AwareDatetime | None = None
    """If nobody who could take it is at work, when the first of them starts."""


class Point(Record):
    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)


class Reload(Record):
    after_stop: Count
    """Counting from 1. A crew in mid-shift may reload before its first, which is 0."""
    depot_id: str | None
    lat: float | None
    lon: float | None
    """These three are null at the crew's own base, which may be a home."""
    batteries: Count
    """How many charged ones to take, to be full again."""

    def position(self, base: tuple[float, float]) -> tuple[float, float]:
        return base if self.lat is None or self.lon is None else (self.lat, self.lon)


class Tour(Record):
    charger_id: str
    zone: str
    """The zone that holds most of the stops."""
    distance_m: Count
    """From home, or from `start`, to home, by way of any reloads."""
    status: Literal["new", "changed", "unchanged"] = "new"
    """Against the run before. A new tour carries no earlier promise."""
    duration_min: float | None = None
    pay: float | None = None
    """What its stops are offered for. Carried ones are in several manifests: see `esca pay`."""
    pay_per_hour: float | None = None
    stops: list[Stop] = Field(min_length=1)
    """In driving order."""
    start_after: AwareDatetime | None = None
    """The later of the run and the start of the charger's shift. Null without working hours."""
    finish_by: AwareDatetime | None = None
    """The end of that shift."""
    job: Job = "collect"
    reloads: list[Reload] = []
    batteries: Count | None = None
    """The charged ones that a crew sets out with."""
    start: Point | None = None
    """For a crew in mid-shift, its last stop."""


class Depot(Point):
    depot_id: str
    batteries: Count
    """The charged ones that this plan's reloads take from it."""
    stock: Count | None = None
    """Those that it has, if the depots' table says."""


class HubStop(Point):
    hub_id: str
    count: int = Field(ge=1)
    name: str = ""
    operators: dict[str, Count] = {}
    """How many of each."""


class Dropoff(Record):
    """From home to hubs, and home. A charger has one for each morning that scooters are due."""

    charger_id: str
    distance_m: Count
    """Rounded up to 500 m, so as not to locate the home."""
    due: AwareDatetime
    """Its places are promised until then."""
    duration_min: Count | None = None
    """Rounded up to five minutes. Null in runs of release 0.2, which did not limit drop-offs."""
    status: Literal["new", "changed", "unchanged"] = "new"
    stops: list[HubStop] = Field(min_length=1)
    """In driving order."""


class EndedTour(Record):
    """A charger who had a tour in the run before, and has none now."""

    charger_id: str
    status: Literal["finished", "cancelled", "expired"]
    given_up: Literal["declined", "off_duty"] | None = None
    """For a cancelled tour that its charger ended, how they did."""


class BrokenPromise(Record):
    charger_id: str
    operator: str
    vehicle_id: str
    """As it was promised."""
    cause: Cause
    """charger_unavailable, limits, or fresh, which is also for a dispatcher's order."""


class FollowedOrder(Record):
    order: Literal["skip", "urgent", "assign"]
    operator: str
    vehicle_id: str
    charger_id: str | None = None
    until: AwareDatetime | None = None
    """When a skip ends."""


class Totals(Record):
    low_charge: Count
    assigned: Count
    chargers_used: Count
    distance_m: Count
    lower_bound_m: Count | None
    """No plan for the same scooters with as many chargers is shorter."""
    no_bound_because: str | None = None
    bound_chargers: list[str] | None = None
    """With share_work, the only chargers whom the bound counted. Null: all on duty."""
    held_by_chargers: Count = 0
    """Collected, and keeping an adapter busy. Not counted as low, and not listed."""
    reported_missing: Count = 0
    """Not counted as low, and not listed: for a day, or if they are lost until they move."""
    overdue: Count = 0
    lost: Count = 0
    disputed: Count = 0
    not_returned: Count = 0
    """These four are named in the dispatcher's lists, under private/."""
    newly_not_returned: Count = 0
    """Those whose time to return ran out with this run."""
    pay: float | None = None
    """The total on offer in this plan. Null if no stop has a rate."""
    fleet: Count | None = None
    """The scooters in service: on the street, with riders or with chargers. Null before 0.3."""
    without_place: Count = 0
    """Held by chargers, with no place at any hub. Always 0 in a city without hubs."""

    @property
    def gap_pct(self) -> float | None:
        """The most by which the plan can be longer than the best possible."""
        return 100 * (self.distance_m / self.lower_bound_m - 1) if self.lower_bound_m else None


class StoredFile(Record):
    key: str
    """From the store's root."""
    sha256: Sha256


class OperatorCount(Record):
    vehicles: Count
    low_charge: Count


class Input(Record):
    role: Role
    sites: Literal["depots", "hubs"] | None = None
    """These two have the role zones, the nearest that release 0.1 knows."""
    source: str
    """As configured, without any user name or query."""
    file: str | None = None
    sha256: Sha256 | None = None
    time: AwareDatetime | None = None
    time_from: str | None = None
    format: str | None = None
    fault: str | None = None
    """Why it was not used."""
    operators: dict[str, OperatorCount] = {}
    operator_guessed: bool = False
    """Neither the config nor a column names it."""
    fleet_shrank: bool = False
    """A much smaller fleet is accepted with this export. What it lacks was not collected."""
    shrunken_operators: list[str] = []
    """The operators whose fleets shrank, including any that the export no longer lists."""
    short_row: str | None = None
    """A fingerprint of the export's last row, if that looks cut off."""
    rejected: dict[str, Count] = {}
    columns: dict[str, list[str]] = {}
    """The export's columns that each field was read from."""
    guesses: list[str] = []
    warnings: list[str] = []
    raw: list[StoredFile] = []
    snapshot: StoredFile | None = None
    rejects: StoredFile | None = None

    @property
    def stored(self) -> list[StoredFile]:
        return [*self.raw, *filter(None, [self.snapshot, self.rejects])]


class Manifest(Record):
    """One run's plan for one city."""

    schema_version: Literal[1]
    run_id: RunId
    city: str
    as_of: AwareDatetime
    metric: Literal["haversine", "osrm"]
    status: Literal["complete", "partial"]
    partial_because: list[str] = []
    previous_run_id: RunId | None = None
    previous_sha256: Sha256 | None = None
    totals: Totals
    warnings: list[str] = []
    tours: list[Tour]
    unassigned: list[Unassigned]
    depots: list[Depot] = []
    dropoffs: list[Dropoff] = []
    ended_tours: list[EndedTour] = []
    broken_promises: list[BrokenPromise] = []
    orders: list[FollowedOrder] = []
    """The dispatcher's orders that this run followed. Those that it refused are warnings."""
    esca_version: str = ""
    settings: dict[str, Any] = {}
    """Every planning setting, the seed among them. See the config's schema."""
    fresh: bool = False
    rotating_operators: list[str] = []
    """Those whose exports have been seen to change vehicles' ids."""
    router_requests: Count = 0
    router_fault: str | None = None
    """Why `metric` is haversine although a router is set."""
    inputs: list[Input] = []
    files: dict[str, Sha256] = {}
    """The run's other files, by their path from the manifest."""

    def stops_table(self) -> "pd.DataFrame":
        """One row for each stop, as in stops.parquet."""
        return arrow_stops(self).to_pandas()

    def to_json(self) -> str:
        return self.model_dump_json(indent=1) + "\n"


class Latest(Record):
    """Points to a city's newest manifest."""

    run_id: RunId
    manifest: str = Field(pattern=r"^runs/[\w-]+/manifest\.json$")
    """Relative to this file."""
    sha256: Sha256
    """Of the manifest's bytes."""


def arrow_unassigned(manifest: Manifest) -> pa.Table:
    rows = [{"run_id": manifest.run_id, **dict(scooter)} for scooter in manifest.unassigned]
    return pa.Table.from_pylist(rows, UNASSIGNED)


def arrow_stops(manifest: Manifest) -> pa.Table:
    rows = [
        {"run_id": manifest.run_id, "charger_id": tour.charger_id, "stop": place, **dict(stop)}
        for tour in manifest.tours
        for place, stop in enumerate(tour.stops, 1)
    ]
    return pa.Table.from_pylist(rows, STOPS)

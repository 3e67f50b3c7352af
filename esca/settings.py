"""Settings for reading and planning. Every default and allowed range is defined here."""

import os
import re
from typing import Annotated, Any, Literal, Self, TypeVar, get_args
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from .errors import InputError
from .web import without_secrets
from .wording import suggestion

Kind = Literal["scooter", "bike", "moped"]
DateOrder = Literal["day_first", "month_first"]
FleetColumn = Literal[
    "vehicle_id", "operator", "lat", "lon", "point", "battery", "range", "full_range", "kind",
    "state", "reserved", "disabled", "available", "last_seen", "snapshot", "code", "off_street",
    "on_street", "propulsion", "swappable", "value",
]  # fmt: skip
HubColumn = Literal["hub_id", "lat", "lon", "point", "places", "name", "operators", "status"]
DepotColumn = Literal["depot_id", "lat", "lon", "point", "stock"]
MAX_PLACES = 10_000


def _check_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{name}' is not a time zone; use one like Europe/Berlin") from None
    return name


def _check_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("give an address that starts with http:// or https://")
    return url


def _check_encoding(name: str) -> str:
    try:
        b"text".decode(name, "ignore")
    except LookupError:
        raise ValueError(f"'{name}' is not an encoding; use one like utf-8 or cp1250") from None
    return name


def _check_hours(text: str) -> str:
    if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d ?[-–] ?([01]?\d|2[0-3]):[0-5]\d", text):
        raise ValueError('give two times of day, as in "04:00-07:00"')
    return text


TimeZone = Annotated[str, AfterValidator(_check_timezone)]
Url = Annotated[str, AfterValidator(_check_url)]
Variable = Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]
HeaderName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]*$")]
Encoding = Annotated[str, AfterValidator(_check_encoding)]


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class OAuth(Settings):
    token_url: Url
    client_id_env: Variable
    secret_env: Variable
    scope: str | None = None
    audience: str | None = None


class FleetSource(Settings):
    """Where one export is, and whatever about it should not be guessed."""

    source: str = Field(min_length=1)
    """A file, a GBFS folder, a glob, an s3:// address or an http(s) feed."""
    operator: str | None = Field(default=None, min_length=1)
    """The operator of rows that name none. Default: taken from the source's name."""
    max_range_km: float | None = Field(default=None, gt=0, le=1000)
    """The range when full, for rows with a range, no percentage and no full range of their own."""
    battery_scale: Literal["fraction", "percent"] | None = None
    """Whether a full battery is 1 or 100."""
    range_unit: Literal["m", "km", "mi"] | None = None
    """The unit of the range column."""
    columns: dict[FleetColumn, str] = {}
    """The export's own name for any column, with dots for nested JSON. "" ignores a column."""
    encoding: Encoding | None = None
    """The text encoding, for files that are neither Unicode nor Windows-1252."""
    date_order: DateOrder | None = None
    """How to read a date like 01/02/2026."""
    max_rejected_pct: float | None = Field(default=None, ge=0, le=100)
    """The feed fails when a larger share of its rows is bad. Default: 20, or 50 up to ten rows."""
    token_env: Variable | None = None
    """The name of the environment variable that holds the feed's bearer token."""
    header_env: dict[HeaderName, Variable] = {}
    """Headers to send, each with the variable that holds its value."""
    query_env: dict[str, Variable] = {}
    """Keys to add to every address of the feed, each with the variable that holds its value."""
    basic_auth_env: Variable | None = None
    """The variable that holds user:password."""
    oauth: OAuth | None = None
    """OAuth 2 client credentials: token_url, client_id_env, secret_env; perhaps scope, audience."""
    system_id: str | None = None
    """The system to read, where the source is a GBFS manifest.json of several."""
    mds_version: Literal["0.4", "1.0", "1.1", "1.2", "2.0", "2.1"] | None = None
    """The MDS version to ask for. Default: any that the provider offers."""
    timeout_seconds: float = Field(default=30, gt=0)
    """The longest wait for one HTTP reply."""
    swappable: bool = True
    """False leaves these vehicles to chargers who collect, unless their own row says otherwise."""


class PlanSettings(Settings):
    """Everything that shapes a plan or its sheets. Each manifest records these."""

    timezone: TimeZone = "UTC"
    """The city's time zone: for the schedule, the sheets, and times that state no zone."""
    threshold_pct: float = Field(default=30, ge=0, le=100)
    """A vehicle is low at or below this charge."""
    kinds: tuple[Kind, ...] = ("scooter",)
    """Kinds to collect besides scooters and vehicles of unknown kind."""
    capacity: int = Field(default=6, ge=1, le=1000)
    """Adapters for each charger, unless the roster says otherwise."""
    min_stops: int = Field(default=2, ge=1)
    """The fewest scooters worth a new tour."""
    max_tour_km: float = Field(default=60, gt=0)
    """The longest tour, the way home included, unless the roster says otherwise."""
    max_reach_km: float = Field(default=15, gt=0)
    """A scooter farther than this, in a straight line, from every eligible home is left out."""
    charger_cost_km: float | None = Field(default=None, ge=0)
    """Minimise distance plus this much for each charger used. Default: fewest chargers first."""
    zone_property: str | None = None
    """The property that names a zone. Default: `name`, or the one that looks most like a name."""
    hub_places: int | None = Field(default=None, ge=0, le=MAX_PLACES)
    """How many scooters a hub takes if its row does not say. Default: such a hub is not used."""
    hub_columns: dict[HubColumn, str] = {}
    """The hubs file's own name for any column. "" ignores a column."""
    depot_columns: dict[DepotColumn, str] = {}
    """The same for the depots file."""
    promise_hours: float = Field(default=4, ge=0, le=168)
    """How long a published stop stays with its charger."""
    lead_hours: float = Field(default=2, ge=0, le=48)
    """With working hours in the roster, a tour also goes to one who starts within this time."""
    accept_minutes: float | None = Field(default=None, gt=0, le=10_080)
    """A new tour that is neither accepted nor begun in this time is free for the next run."""
    charge_hours: float = Field(default=10, ge=0, le=168)
    """How long charging takes. It frees an adapter where nothing shows the scooter put out."""
    rest_no_shows: bool = True
    """For a day or more, a charger who let a tour expire gets only what nobody else can take."""
    share_work: bool = False
    """Prefer those with the least work in the last week, for at most 25% more distance."""
    effort: float = Field(default=1, gt=0, le=100)
    """The number of search moves, as a multiple of the default."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    """The same input, seed and effort give the same plan."""
    bound: bool = True
    """Whether to compute the lower bound on the distance."""
    streets: str | None = Field(default=None, min_length=1)
    """An OpenStreetMap extract to plan on: a file or an s3:// address. Default: straight lines."""
    osrm_url: Url | None = None
    """In place of `streets`, an OSRM server of your own."""
    osrm_fallback: bool = True
    """When the router fails: true plans on haversine and says so, false fails the run."""
    osrm_timeout_seconds: float = Field(default=30, gt=0)
    """The longest wait for one reply of the router."""
    max_snap_m: float = Field(default=500, gt=0)
    """A scooter or home farther than this from any road is off the road."""
    speed_kmh: float = Field(default=25, gt=0)
    """Driving speed, for durations without a router."""
    detour_factor: float = Field(default=1.35, ge=1)
    """Street length over straight length, for durations without a router."""
    minutes_per_stop: float = Field(default=3, ge=0)
    """Time to find and load one scooter."""
    pay_per_scooter: float | None = Field(default=None, ge=0, le=1e9)
    """What a charger earns for each scooter, to four decimals."""
    pay_on: Literal["pickup", "return"] | None = None
    """When a pickup is paid. Default: pickup. With return, once it is back and charged."""
    return_hours: float | None = Field(default=None, gt=0, le=600)
    """A scooter that is not back this long after its pickup is not returned. Default: 36."""
    minutes_per_swap: float = Field(default=2, ge=0)
    """A crew's time to find one scooter and swap its battery."""
    minutes_per_reload: float = Field(default=15, ge=0)
    """A crew's time at a depot."""
    pay_per_swap: float | None = Field(default=None, ge=0, le=1e9)
    """What a crew earns for each swap."""
    dropoff_hours: Annotated[str, AfterValidator(_check_hours)] = "04:00-07:00"
    """When charged scooters are put out at hubs, in the city's time zone."""
    min_pay_per_hour: float | None = Field(default=None, ge=0, le=1e9)
    """Raises a tour's offer to this much for its estimated duration."""
    currency: str = ""
    """The sign or code shown with pay."""
    distance_unit: Literal["km", "mi"] = "km"
    """The unit on sheets and on the map."""
    tile_url: str = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
    """The map's street tiles, which the viewer's browser fetches. "" shows none."""
    tile_attribution: str = "© OpenStreetMap contributors"
    """The credit for those tiles."""

    @model_validator(mode="after")
    def _check_one_router(self) -> Self:
        if self.streets and self.osrm_url:
            raise ValueError("'streets' and 'osrm_url' exclude each other; give one")
        return self

    @property
    def has_router(self) -> bool:
        return bool(self.streets or self.osrm_url)

    def for_the_record(self) -> dict[str, Any]:
        """Return the settings as a manifest stores them, with secrets removed from addresses."""
        values = self.model_dump(mode="json")
        values["streets"] = self.streets and os.path.basename(self.streets)  # no local folders
        return {k: without_secrets(v) if isinstance(v, str) else v for k, v in values.items()}


Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], values: dict[str, Any], where: str) -> Model:
    """Build the model, or raise one InputError that names each wrong key and its remedy."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = [_describe_fault(model, dict(fault)) for fault in error.errors()]
        raise InputError(f"{where}: {' '.join(faults[:5])}") from None


def _describe_fault(model: type[BaseModel], fault: dict[str, Any]) -> str:
    path = [step for step in fault["loc"] if step != "[key]"]
    key = "".join(f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in path).lstrip(".")
    if fault["type"] == "missing":
        return f"'{key}' is missing; add it."
    if fault["type"] == "string_pattern_mismatch":  # the value may be the secret itself
        return f"'{key}' must be a name such as FEED_KEY, and not the value."
    if "[key]" in fault["loc"]:
        return f"Unknown key '{key}'.{suggestion(path[-1], get_args(FleetColumn))}"
    if fault["type"] != "extra_forbidden":
        return _describe_bad_value(re.sub(r"\[\d+]$", "", key), fault)
    in_fleet = len(path) > 1
    if in_fleet and path[-1] in model.model_fields:
        return f"'{key}' is a setting of the city; move it above the first [[fleets]]."
    if not in_fleet and "fleets" in model.model_fields and key in FleetSource.model_fields:
        return f"'{key}' is a setting of one fleet; move it under its [[fleets]]."
    owner = OAuth if "oauth" in path[:-1] else FleetSource if in_fleet else model
    return f"Unknown key '{key}'.{suggestion(path[-1], owner.model_fields) or ' Remove it.'}"


def _describe_bad_value(key: str, fault: dict[str, Any]) -> str:
    text = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "literal_error":
        return f"'{key}' takes {fault['ctx']['expected']}, not {fault['input']!r}."
    if found := re.match(
        r"(?:Input|String|List|Tuple) should (.*?)(?:, unable .*| after .*)?$", text
    ):
        plain = re.sub(r"valid (tuple|list)", "list, in square brackets", found[1])
        plain = plain.replace("valid string", "text, in quotation marks").replace("a text", "text")
        plain = plain.replace("a valid boolean", "true or false").replace(
            "valid integer", "whole number"
        )
        return f"'{key}' should {plain.replace('valid ', '')}."
    return f"'{key}': {text}." if key else f"{text}."

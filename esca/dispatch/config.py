"""A city's config: its model, and loading it from a TOML file."""

import glob
import os
import posixpath
import re
import tomllib
from datetime import UTC, datetime
from typing import Annotated
from unicodedata import normalize
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, PrivateAttr

from ..errors import InputError
from ..ingest.formats.text import decode
from ..ingest.sources.files import read_file
from ..s3 import is_s3
from ..settings import FleetSource, PlanSettings, Url, validated
from ..store.backends.opening import open_store
from ..store.history import History
from ..store.layout import Layout
from .schedule import check_cron

PATH_KEYS = {"chargers", "store", "zones", "events", "depots", "hubs", "streets"}


def _check_alert_address(address: str) -> str:
    if not re.fullmatch(r"\w+://\S+", address):
        raise ValueError("give an address such as https://..., mailto://... or tgram://...")
    return address


class CityConfig(PlanSettings):
    """One city's config. Relative paths start from the file's folder."""

    city: Annotated[str, AfterValidator(lambda name: Layout(normalize("NFC", name)).city)]
    """The city's name in the store and in Prefect."""
    chargers: str = Field(min_length=1)
    """The roster: a file or an s3:// address."""
    fleets: list[FleetSource] = Field(min_length=1, max_length=200)
    """One for each export or feed."""
    store: str = Field(default="out", min_length=1)
    """A folder, or s3://bucket/prefix."""
    zones: str | None = None
    """Polygons: GeoJSON, a shapefile, KML and more. Default: zones are made from the fleet."""
    depots: str | None = None
    """Where crews reload: depot_id, lat, lon. Default: each at its own base."""
    hubs: str | None = None
    """Where scooters are put out: hub_id, lat, lon, places; or a GBFS station_information."""
    events: str | None = None
    """The charger app's events: a file or an s3:// address."""
    portal_url: Url | None = None
    """The address that the portal's links begin with. `esca serve` then starts the portal too."""
    share_links: bool = False
    """On S3, hand out expiring links to the map and the sheets. Both show chargers' homes."""
    notify_seconds: float = Field(default=60, gt=0, le=3600)
    """How long a run may spend on messages to chargers. The next run sends what is left."""
    schedule: Annotated[str, AfterValidator(check_cron)] | None = None
    """A cron line in the city's time zone. Default: manual runs only."""
    max_age_minutes: float = Field(default=120, gt=0)
    """An export older than this is refused."""
    time_limit_minutes: float = Field(default=30, gt=0)
    """A run in which one step gets no further for this long has hung, and is ended."""
    webhook_url: Annotated[str, AfterValidator(_check_alert_address)] | None = None
    """Where alerts go: a webhook or an Apprise address. Default: the variable ESCA_WEBHOOK_URL."""
    heartbeat_url: Url | None = None
    """Called after each run that published. Default: the variable ESCA_HEARTBEAT_URL."""
    alert_left_out_pct: float = Field(default=10, ge=0, le=100)
    """A run that leaves out a larger share of the low scooters raises an alert."""
    workers: int | None = Field(default=None, ge=1)
    """Threads for the search. Default: one for each core."""
    dask_address: str | None = None
    """A Dask scheduler, such as tcp://scheduler:8786, on which zone tasks run."""

    _written: dict[str, str] = PrivateAttr(default={})
    """Maps each resolved path and folder to its spelling in the config file."""

    def as_written(self, text: str) -> str:
        """Replace each resolved path in the text with its spelling in the config file."""
        paths = "|".join(map(re.escape, sorted(self._written, key=len, reverse=True)))
        pattern = rf"(?<![^\s'(])(?:{paths})"
        return re.sub(pattern, lambda found: self._written[found[0]], text) if paths else text

    def history(self) -> History:
        return History(open_store(self.store), self.city)

    def local_time(self, time: datetime) -> str:
        return f"{time.astimezone(ZoneInfo(self.timezone)):%Y-%m-%d %H:%M %Z}"

    def to_utc(self, as_of: datetime | None) -> datetime:
        """Convert a time to UTC. None means now, and a naive time is in the city's zone."""
        as_of = as_of or datetime.now(UTC).replace(microsecond=0)
        return as_of.replace(tzinfo=as_of.tzinfo or ZoneInfo(self.timezone)).astimezone(UTC)


def load_config(address: str) -> CityConfig:
    try:
        values = tomllib.loads(decode(read_file(address))[0])
    except tomllib.TOMLDecodeError as error:
        hint = (
            " Write Windows paths in single quotes."
            if "hex" in str(error) or "\\" in str(error)
            else ""
        )
        raise InputError(f"{address}: not valid TOML: {error}. Correct it.{hint}") from None
    config = validated(CityConfig, values, address)
    paths = config.model_dump(include=PATH_KEYS, exclude_none=True)
    fleets = [
        fleet.model_copy(update={"source": _resolve(fleet.source, address, pattern=True)})
        for fleet in config.fleets
    ]
    resolved = {key: _resolve(path, address) for key, path in paths.items()}
    pairs = [(resolved[key], path) for key, path in paths.items()]
    pairs += [(new.source, old.source) for new, old in zip(fleets, config.fleets, strict=True)]
    config = config.model_copy(update={**resolved, "fleets": fleets})
    config._written = _paths_as_written(pairs, address)
    return config


def _paths_as_written(pairs: list[tuple[str, str]], config: str) -> dict[str, str]:
    """Map resolved paths to their spelling in the config.

    Their folders are mapped too, to cover files that a glob matches or that lie beside an export.
    """
    base = posixpath.dirname(config) if is_s3(config) else os.path.realpath(os.path.dirname(config))
    spellings = {os.path.join(base, ""): ""}
    for resolved, written in pairs:
        folder = re.match(r"[^*?[]*[/\\]|", written)[0]  # type: ignore[index]
        if folder:
            spellings[os.path.join(_resolve(folder, config), "")] = folder
        elif written in (".", "..", "~"):
            spellings[os.path.join(resolved, "")] = f"{written}/"
        if "://" not in written:
            spellings[resolved] = written
    return spellings


def _resolve(path: str, config: str, *, pattern: bool = False) -> str:
    """Resolve a path against the config's folder. With `pattern`, the path may be a glob."""
    if "://" in path or os.path.isabs(path := os.path.expanduser(path)):
        return path
    path = path.replace("\\", "/")
    if is_s3(config):
        joined = posixpath.join(posixpath.dirname(config.removeprefix("s3://")), path)
        return f"s3://{posixpath.normpath(joined)}{'/' if path.endswith('/') else ''}"
    folder = os.path.realpath(os.path.dirname(config))
    plain = os.path.normpath(os.path.join(folder, path))
    # Escape the folder, so that brackets in its name are not read as a pattern.
    is_glob = pattern and glob.has_magic(path) and not os.path.exists(plain)
    return os.path.join(glob.escape(folder), path) if is_glob else plain

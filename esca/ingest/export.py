"""An export's files as they were received, and reading them into a fleet with a known time."""

import re
from dataclasses import dataclass, field, replace
from datetime import datetime

from ..settings import FleetSource
from .cells.times import TimeParser
from .file import File, base_name
from .fleet import Fleet, Naming, fleet_vocabulary, normalise
from .formats.detection import read_grid

SUFFIX = re.compile(r"(\.[A-Za-z][A-Za-z0-9]{1,6})?(\.gz)?$")


@dataclass(frozen=True)
class Export:
    pages: list[File]
    modified: datetime
    companions: dict[str, File] = field(default_factory=dict)
    """Other files of the same feed, such as GBFS vehicle_types, by feed name."""
    warnings: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.pages[0].name

    @property
    def files(self) -> list[File]:
        return [*self.pages, *self.companions.values()]


def stem(address: str) -> str:
    return SUFFIX.sub("", base_name(address), count=1)


def read_export(
    export: Export,
    source: FleetSource,
    zone: str,
    as_of: datetime | None,
    naming: Naming | None = None,
) -> Fleet:
    """Read the fleet. Its time comes from its content, else its name, else its modification."""
    vocabulary = fleet_vocabulary(source)
    grid = read_grid(export.pages, vocabulary, export.companions, source.encoding, is_export=True)
    grid.warnings += export.warnings
    fleet = normalise(grid, source, naming or Naming(stem(export.name)), zone, as_of)
    if fleet.time:
        return fleet
    if time := TimeParser(zone).in_file_name(base_name(export.name), export.modified):
        return replace(fleet, time=time, time_from="file name")
    return replace(fleet, time=export.modified, time_from="modification time")

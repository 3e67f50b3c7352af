"""The files that people keep by hand: the roster, the zones and the events."""

from dataclasses import dataclass

import pandas as pd

from ...ingest.events import no_events, read_events
from ...ingest.roster import read_roster
from ...ingest.sources.files import read_file
from ...ingest.zones import Zone, read_zones
from ...manifest.files import sha256
from ...manifest.model import Input, Role
from ...settings import PlanSettings


@dataclass(frozen=True)
class LocalFiles:
    roster: pd.DataFrame
    zones: list[Zone]
    reports: pd.DataFrame
    records: list[Input]
    warnings: list[str]


def read_local_files(
    settings: PlanSettings, chargers: str, zones: str | None, events: str | None = None
) -> LocalFiles:
    addresses: dict[Role, str | None] = {"chargers": chargers, "zones": zones, "events": events}
    files = {role: read_file(address) for role, address in addresses.items() if address}
    roster, warnings = read_roster(files["chargers"])
    areas, zone_warnings = read_zones(files["zones"], settings.zone_property) if zones else ([], [])
    return LocalFiles(
        roster,
        areas,
        read_events(files["events"], settings.timezone) if events else no_events(),
        [
            Input(role=role, source=file.name, sha256=sha256(file.data))
            for role, file in files.items()
        ],
        warnings + zone_warnings,
    )

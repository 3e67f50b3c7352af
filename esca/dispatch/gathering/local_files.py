"""The files that people keep by hand: the roster, the zones and the events."""

from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from ...ingest.events import no_reports, read_events
from ...ingest.roster import read_roster
from ...ingest.sources.files import read_file
from ...ingest.zones import Zone, read_zones
from ...manifest.files import sha256
from ...manifest.model import Input, Role
from ...settings import PlanSettings


@dataclass(frozen=True)
class LocalFiles:
    roster: pd.DataFrame
    """Empty if none was given."""
    zones: list[Zone]
    reports: pd.DataFrame
    records: list[Input]
    warnings: list[str]


def read_local_files(
    settings: PlanSettings,
    chargers: str | None,
    zones: str | None,
    events: str | None = None,
    now: datetime | None = None,
) -> LocalFiles:
    addresses: dict[Role, str | None] = {"chargers": chargers, "zones": zones, "events": events}
    files = {role: read_file(address) for role, address in addresses.items() if address}
    roster, warnings = read_roster(files["chargers"]) if chargers else (pd.DataFrame(), [])
    areas, zone_warnings = read_zones(files["zones"], settings.zone_property) if zones else ([], [])
    reports, set_aside = (
        read_events(files["events"], settings.timezone, now)
        if events and now
        else (no_reports(), [])
    )
    return LocalFiles(
        roster,
        areas,
        reports,
        [
            Input(role=role, source=file.name, sha256=sha256(file.data))
            for role, file in files.items()
        ],
        warnings + zone_warnings + set_aside,
    )

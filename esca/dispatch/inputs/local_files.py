"""Read the files that people maintain by hand: the roster, zones, events, depots and hubs."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import pandas as pd

from ...ingest.events import no_reports, read_events
from ...ingest.hubs import read_hubs
from ...ingest.roster import read_roster
from ...ingest.sites import Sites, read_depots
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
    sites: Sites


def read_local_files(
    settings: PlanSettings,
    chargers: str | None,
    zones: str | None,
    events: str | None = None,
    now: datetime | None = None,
    *,
    depots: str | None = None,
    hubs: str | None = None,
) -> LocalFiles:
    addresses: dict[Role, str | None] = {"chargers": chargers, "zones": zones, "events": events}
    files = {role: read_file(address) for role, address in addresses.items() if address}
    roster, warnings = read_roster(files["chargers"]) if chargers else (pd.DataFrame(), [])
    areas, zone_warnings = read_zones(files["zones"], settings.zone_property) if zones else ([], [])
    reports, event_warnings = (
        read_events(files["events"], settings.timezone, now)
        if events and now
        else (no_reports(), [])
    )
    records = [Input(role=role, source=f.name, sha256=sha256(f.data)) for role, f in files.items()]
    warnings += zone_warnings + event_warnings
    sites: dict[str, pd.DataFrame] = {}
    name: Literal["depots", "hubs"]
    for name, address, read in ("depots", depots, read_depots), ("hubs", hubs, read_hubs):
        if address:
            sites[name], more = read(file := read_file(address), settings)
            checksum = sha256(file.data)
            records.append(Input(role="zones", sites=name, source=file.name, sha256=checksum))
            warnings += more
    return LocalFiles(roster, areas, reports, records, warnings, Sites(**sites))

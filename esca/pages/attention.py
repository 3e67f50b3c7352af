"""Lists of what needs the dispatcher's attention: overdue and lost scooters, disputed stops."""

from datetime import datetime
from typing import NamedTuple

import pandas as pd

from ..ledger import views
from ..ledger.model import Ledger
from ..manifest.tables import spreadsheet_safe


class AttentionRow(NamedTuple):
    operator: str
    vehicle_id: str
    code: str
    charger_id: str
    since: datetime
    lat: float
    lon: float


class AttentionList(NamedTuple):
    name: str
    title: str
    advice: str
    rows: list[AttentionRow]


def attention_lists(ledger: Ledger, charge_hours: float) -> list[AttentionList]:
    """Return the lists that are not empty."""
    overdue = [
        AttentionRow(*scooter.key, scooter.code, hold.charger_id, hold.since, *scooter.position)
        for scooter in views.overdue(ledger, charge_hours)
        if (hold := scooter.hold)
    ]
    lost = [
        AttentionRow(
            *scooter.key,
            scooter.code,
            ", ".join(miss.charger_id for miss in scooter.misses),
            scooter.misses[0].at,
            *scooter.position,
        )
        for scooter in views.lost(ledger)
    ]
    disputed = [
        AttentionRow(
            stop.operator,
            stop.vehicle_id,
            stop.code,
            stop.charger_id,
            stop.happened_at or stop.promised_at,
            stop.lat,
            stop.lon,
        )
        for stop in views.disputed(ledger)
    ]
    lists = [
        AttentionList("overdue", "Overdue", "Still low in the charger's home. Ask them.", overdue),
        AttentionList("lost", "Lost", "Reported missing twice at one place.", lost),
        AttentionList("disputed", "Disputed", "Pay is held. Decide with esca settle.", disputed),
    ]
    return [one for one in lists if one.rows]


def attention_files(lists: list[AttentionList]) -> dict[str, bytes]:
    return {
        f"private/{one.name}.csv": spreadsheet_safe(pd.DataFrame(one.rows)).encode()
        for one in lists
    }

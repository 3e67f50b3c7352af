"""The dispatcher's lists: what is overdue in a home, what is lost, and what is disputed."""

from datetime import datetime
from typing import NamedTuple

import pandas as pd

from ..ledger import views
from ..ledger.model import Ledger
from ..manifest.tables import spreadsheet_safe


class Row(NamedTuple):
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
    rows: list[Row]


def attention_lists(ledger: Ledger, charge_hours: float) -> list[AttentionList]:
    """Those that have anything on them."""
    overdue = [
        Row(*one.key, one.code, one.hold.charger_id, one.hold.since, *one.position)
        for one in views.overdue(ledger, charge_hours)
        if one.hold
    ]
    lost = [
        Row(
            *one.key,
            one.code,
            ", ".join(m.charger_id for m in one.misses),
            one.misses[0].at,
            *one.position,
        )
        for one in views.lost(ledger)
    ]
    disputed = [
        Row(
            s.operator,
            s.vehicle_id,
            s.code,
            s.charger_id,
            s.happened_at or s.promised_at,
            s.lat,
            s.lon,
        )
        for s in views.disputed(ledger)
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

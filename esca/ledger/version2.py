"""The migration of release 0.2's ledger, which kept outcomes but not the facts behind them."""

import json

from .archive import implied_facts
from .decision import PROVISIONAL
from .model import Ledger


def migrated_from_json(data: bytes) -> Ledger:
    fields = json.loads(data)
    report_ids = {stop["stop_id"]: stop.get("report_id", "") for stop in fields.get("stops", ())}
    return with_implied_facts(Ledger.model_validate(fields | {"version": 3}), report_ids)


def with_implied_facts(ledger: Ledger, report_ids: dict[str, str]) -> Ledger:
    """Fill in what today's ledger records besides outcomes. No outcome or pay changes."""
    stops, chargers = {stop.stop_id: stop for stop in ledger.stops}, dict[str, list[str]]()
    for stop in ledger.stops:
        stop.facts = implied_facts(stop, report_ids.get(stop.stop_id, ""))
        chargers.setdefault(stop.pickup_id, []).append(stop.charger_id)
    for scooter in ledger.scooters:
        scooter.promised_to = list(dict.fromkeys(chargers.get(scooter.pickup_id, ())))
        held = stops.get(scooter.hold.stop_id) if scooter.hold else None
        if held and held.finding in PROVISIONAL:
            scooter.stop_id = held.stop_id
    return ledger

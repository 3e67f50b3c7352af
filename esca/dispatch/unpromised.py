"""Make a stop for a scooter that no plan has promised, so that the dispatcher can settle it."""

from datetime import timedelta
from itertools import takewhile
from typing import Any

from ..errors import InputError
from ..ledger.exports.homes import is_beside_a_home
from ..ledger.findings import Job
from ..ledger.model import StopRecord
from ..ledger.pay.rates import as_decimal, personal_rates, usual_rate
from ..ledger.spelling import IdIndex
from ..ledger.update import LedgerUpdate
from ..planning.inputs import one_fleet
from ..store.history import History
from ..store.inputs import stored_roster, stored_settings, stored_tables
from ..wording import listed

LOOK_BACK = timedelta(days=7)
HOME_DECIMALS = 2  # about a kilometre


def unpromised_stop(
    history: History, update: LedgerUpdate, stop_id: str, vehicle: str, charger_id: str, job: Job
) -> StopRecord:
    """Return a stop at the charger's usual rate, with the scooter as the exports last showed it."""
    newest, row = history.latest(), _last_export_row(history, update, vehicle)
    settings, position = stored_settings(newest), (row.lat, row.lon)
    if is_beside_a_home(update, position):  # outcomes are public
        position = round(row.lat, HOME_DECIMALS), round(row.lon, HOME_DECIMALS)
    rate = usual_rate(charger_id, job, personal_rates(stored_roster(history, newest)), settings)
    return StopRecord(
        stop_id=stop_id,
        pickup_id=stop_id,
        charger_id=charger_id,
        operator=row.operator,
        listed_ids=[row.vehicle_id],
        code=row.code,
        lat=position[0],
        lon=position[1],
        battery_pct=row.battery_pct,
        promised_at=update.as_of,
        promised_until=update.as_of,
        rate=None if rate is None else as_decimal(rate),
        currency=settings.currency,
        job=job,
    )


def _last_export_row(history: History, update: LedgerUpdate, vehicle: str) -> Any:
    """Return the newest row that shows the scooter away from homes, or else its newest."""
    in_a_home, first = None, history.latest().as_of - LOOK_BACK
    for run in takewhile(lambda run: run.as_of >= first, history.published()):
        fleet = one_fleet(stored_tables(history, run, "snapshot")).fillna({"battery_pct": 0})
        rows = IdIndex((name, r) for r in fleet.itertuples() for name in {r.vehicle_id, r.code})
        if len(operators := {row.operator for row in rows[vehicle]}) > 1:
            raise InputError(
                f"{listed(sorted(operators))} each have a '{vehicle}', and neither was promised. "
                "Pay for it with `esca adjust`."
            )
        for row in rows[vehicle]:
            if not is_beside_a_home(update, (row.lat, row.lon)):
                return row
            in_a_home = in_a_home or row
    if not in_a_home:
        raise InputError(
            f"'{vehicle}' was never promised, and no export of the last {LOOK_BACK.days} days "
            "lists it. Check the id, or pay for it with `esca adjust`."
        )
    return in_a_home

"""`esca settle`: the dispatcher's ruling on the outcome of a stop."""

import uuid
from collections.abc import Callable
from datetime import UTC, datetime
from typing import get_args

import pandas as pd

from ..errors import InputError
from ..ledger.evidence import Evidence
from ..ledger.findings import DONE_BY, Outcome
from ..ledger.model import Ruling, StopRecord
from ..ledger.pay.outcomes import latest_revisions, of_scooter, outcome_table
from ..ledger.pay.rulings import rule_on, stop_to_settle
from ..ledger.reports.late import LOOK_BACK, dropped_stops
from ..ledger.spelling import IdIndex
from ..ledger.update import LedgerUpdate
from ..store.history import History
from ..store.inputs import stored_ledger, stored_settings
from ..store.outcomes import read_outcomes, read_rulings, write_ruling
from ..wording import listed, suggestion
from .inputs.start import run_id

MAX_REASON_LENGTH = 2000


def settle(
    history: History,
    vehicle: str,
    charger: str,
    outcome: str,
    why: str,
    stop_id: str | None = None,
    now: datetime | None = None,
) -> Ruling:
    """Store and return a ruling. It counts for pay at once, and the next run applies it."""
    known: dict[str, Outcome] = {name: name for name in get_args(Outcome)}
    if outcome.lower() not in known:
        raise InputError(f"'{outcome}' is no outcome. Give one of {listed(known, 7)}.")
    why = _checked_reason(why)
    update = _ledger_with(history, now, lambda rows: of_scooter(rows, vehicle), stop_id)
    stops = list(update.stops.values())
    names = {*update.chargers, *(stop.charger_id for stop in stops)}
    if not (found := IdIndex((name, name) for name in names)[charger]):
        raise InputError(f"{history.name} has no charger '{charger}'.{suggestion(charger, names)}")
    stop = stop_to_settle(update, _matching_stops(vehicle, found[0], stops, stop_id), found[0])
    return _record(history, update, why, rule_on(update, stop, known[outcome.lower()]))


def settle_stops(history: History, stop_ids: list[str], why: str, *, pay: bool) -> Ruling:
    """Rule at once that each of these stops was done, or that it was not."""
    why = _checked_reason(why)
    update = _ledger_with(history, None, lambda rows: rows["stop_id"].isin(stop_ids), *stop_ids)
    if unknown := set(stop_ids) - update.stops.keys():
        raise InputError(f"{history.name} has no stop {listed(sorted(unknown))}. Reload the board.")
    changed: list[StopRecord] = []
    for stop in (update.stops[stop_id] for stop_id in dict.fromkeys(stop_ids)):
        changed += rule_on(update, stop, DONE_BY[stop.job] if pay else "withdrawn")
    return _record(history, update, why, list({stop.stop_id: stop for stop in changed}.values()))


def _checked_reason(why: str) -> str:
    if not 0 < len(why.strip()) <= MAX_REASON_LENGTH:
        raise InputError(
            f"--why needs the reason, in up to {MAX_REASON_LENGTH:,} characters. Give it."
        )
    return why.strip()


def _ledger_with(
    history: History,
    now: datetime | None,
    is_wanted: Callable[[pd.DataFrame], pd.Series],
    *stop_ids: str | None,
) -> LedgerUpdate:
    """Return the newest ledger with all rulings, and with the pickups of the wanted outcomes."""
    manifest = history.latest()
    ledger, at = stored_ledger(history, manifest), max(now or datetime.now(UTC), manifest.as_of)
    # Only a stop that the last month does not know needs the whole table.
    for since in (manifest.as_of - LOOK_BACK, None):
        rows = latest_revisions(read_outcomes(history, since))
        known = pd.concat(
            [rows, outcome_table(ledger.open_stops, "", at).to_pandas()], ignore_index=True
        )
        wanted = known[is_wanted(known)]
        if len(wanted) and {*filter(None, stop_ids)} <= {*wanted["stop_id"]}:
            break
    earlier = dropped_stops(rows[rows["pickup_id"].isin(wanted["pickup_id"])], ledger)
    rulings = read_rulings(history, exclude=ledger.rulings_applied)
    evidence = Evidence.between_runs(at, earlier_stops=earlier, rulings=rulings)
    return LedgerUpdate(ledger, evidence, stored_settings(manifest))


def _record(history: History, update: LedgerUpdate, why: str, stops: list[StopRecord]) -> Ruling:
    name = run_id(update.as_of, uuid.uuid4().hex)
    write_ruling(history, ruling := Ruling(name=name, at=update.as_of, why=why, stops=stops))
    return ruling


def _named(vehicle: str, stops: list[StopRecord], stop_id: str | None) -> list[StopRecord]:
    found = IdIndex((name, s) for s in stops for name in {s.code, *s.listed_ids})[vehicle]
    return [stop for stop in found if stop_id in (None, stop.stop_id)]


def _matching_stops(
    vehicle: str, charger_id: str, stops: list[StopRecord], stop_id: str | None
) -> list[StopRecord]:
    if not (found := _named(vehicle, stops, stop_id)):
        which = f"as stop {stop_id}" if stop_id else "to anyone"
        raise InputError(f"'{vehicle}' was never promised {which}. Check it with `esca explain`.")
    own = [stop for stop in found if stop.charger_id == charger_id] or found
    if len(operators := {stop.operator for stop in own}) > 1:
        raise InputError(
            f"{listed(sorted(operators))} each have a '{vehicle}'. Name the stop with --stop; "
            "`esca explain` shows it."
        )
    return own

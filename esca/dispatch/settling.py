"""The dispatcher's rulings: `esca settle` on what became of a stop, and `esca adjust` on pay."""

import uuid
from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal
from typing import get_args

import pandas as pd

from ..errors import InputError
from ..ledger.evidence import Evidence
from ..ledger.findings import DONE, DONE_BY, Job, Outcome
from ..ledger.model import Adjustment, Ruling, StopRecord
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
from .unpromised import unpromised_stop

MAX_REASON_LENGTH = 2000


def settle(
    history: History,
    vehicle: str,
    charger: str,
    outcome: str,
    why: str,
    stop_id: str | None = None,
    now: datetime | None = None,
    *,
    is_new: bool = False,
) -> Ruling:
    """Store and return a ruling. It counts for pay at once, and the next run applies it.

    With `is_new`, it is a pickup that no plan promised, whatever stops the scooter had before.
    """
    known: dict[str, Outcome] = {name: name for name in get_args(Outcome)}
    if outcome.lower() not in known:
        raise InputError(f"'{outcome}' is not an outcome. Give one of {listed(known, 7)}.")
    why = _checked_reason(why)
    update = _ledger_with(history, now, lambda rows: of_scooter(rows, vehicle), stop_id)
    stops, ruled = list(update.stops.values()), known[outcome.lower()]
    charger_id = _known_charger(
        history, {*update.chargers, *(s.charger_id for s in stops)}, charger
    )
    name = _new_name(update.as_of)
    if is_new and (stop_id or ruled not in DONE):
        raise InputError(
            "--new records a pickup or swap that was never promised, so it goes with neither "
            "--stop nor another outcome. Leave it out."
        )
    new: StopRecord | None = None
    if is_new or not (stop_id or ruled not in DONE or _named(vehicle, stops, None)):
        job: Job = "swap" if ruled == "swapped" else "collect"
        new = unpromised_stop(history, update, name, vehicle, charger_id, job)
        if new.code and not is_new and _named(new.code, stops, None):  # its id has changed
            vehicle, new = new.code, None
    if new:
        stop = update.add(new)
    else:
        candidates = _matching_stops(vehicle, charger_id, stops, stop_id)
        stop = stop_to_settle(update, candidates, charger_id, ruled)
    changed = rule_on(update, stop, ruled)
    return _record(history, Ruling(name=name, at=update.as_of, why=why, stops=changed))


def adjust(
    history: History, charger: str, amount: Decimal, why: str, now: datetime | None = None
) -> Ruling:
    """Store a bonus, or with a negative amount a deduction. It counts for pay at once."""
    manifest, why = history.latest(), _checked_reason(why)
    names = set(stored_ledger(history, manifest).chargers)
    if charger not in names:  # someone who has left may still be owed something
        names |= set(read_outcomes(history)["charger_id"])
    adjustment = Adjustment(
        charger_id=_known_charger(history, names, charger),
        amount=amount,
        currency=stored_settings(manifest).currency,
    )
    at = max(now or datetime.now(UTC), manifest.as_of)
    ruling = Ruling(name=_new_name(at), at=at, why=why, stops=[], adjustment=adjustment)
    return _record(history, ruling)


def settle_stops(history: History, stop_ids: list[str], why: str, *, pay: bool) -> Ruling:
    """Rule at once that each of these stops was done, or that it was not."""
    why = _checked_reason(why)
    update = _ledger_with(history, None, lambda rows: rows["stop_id"].isin(stop_ids), *stop_ids)
    if unknown := set(stop_ids) - update.stops.keys():
        raise InputError(f"{history.name} has no stop {listed(sorted(unknown))}. Reload the board.")
    changed: list[StopRecord] = []
    for stop in (update.stops[stop_id] for stop_id in dict.fromkeys(stop_ids)):
        changed += rule_on(update, stop, DONE_BY[stop.job] if pay else "withdrawn")
    stops, at = list({stop.stop_id: stop for stop in changed}.values()), update.as_of
    return _record(history, Ruling(name=_new_name(at), at=at, why=why, stops=stops))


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


def _known_charger(history: History, names: set[str], charger: str) -> str:
    if not (found := IdIndex((name, name) for name in names)[charger]):
        raise InputError(f"{history.name} has no charger '{charger}'.{suggestion(charger, names)}")
    return found[0]


def _new_name(at: datetime) -> str:
    return run_id(at, uuid.uuid4().hex)


def _record(history: History, ruling: Ruling) -> Ruling:
    write_ruling(history, ruling)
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

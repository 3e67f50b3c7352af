"""`esca settle`: the dispatcher's ruling on the outcome of a stop."""

import uuid
from datetime import UTC, datetime
from typing import get_args

from ..errors import InputError
from ..ledger.findings import Outcome
from ..ledger.model import Ruling, StopRecord
from ..ledger.pay.outcomes import as_stops, latest_revisions, of_scooter
from ..ledger.pay.rulings import settled, stop_to_settle
from ..ledger.spelling import IdIndex
from ..store.history import History
from ..store.inputs import stored_ledger
from ..store.outcomes import read_outcomes, write_ruling
from ..wording import listed, suggestion
from .inputs.start import run_id

MAX_REASON_LENGTH = 2000


def settle(
    history: History, vehicle: str, charger: str, outcome: str, why: str, stop_id: str | None = None
) -> Ruling:
    """Store and return a ruling. It counts for pay at once, and the next run applies it."""
    known: dict[str, Outcome] = {name: name for name in get_args(Outcome)}
    if outcome.lower() not in known:
        raise InputError(f"'{outcome}' is no outcome. Give one of {listed(known, 7)}.")
    if not 0 < len(why.strip()) <= MAX_REASON_LENGTH:
        raise InputError(
            f"--why needs the reason, in up to {MAX_REASON_LENGTH:,} characters. Give it."
        )

    ledger = stored_ledger(history, history.latest())
    rows = latest_revisions(read_outcomes(history))
    stops = as_stops(rows[of_scooter(rows, vehicle)])
    recorded = set(rows["stop_id"])
    stops += [stop for stop in ledger.stops if stop.stop_id not in recorded]

    names = {*ledger.chargers, *(stop.charger_id for stop in stops)}
    if not (found := IdIndex((name, name) for name in names)[charger]):
        raise InputError(f"{history.name} has no charger '{charger}'.{suggestion(charger, names)}")
    stop = stop_to_settle(_matching_stops(vehicle, found[0], stops, stop_id), found[0])
    at = max(datetime.now(UTC), ledger.as_of or stop.promised_at)
    ruling = Ruling(
        name=run_id(at, uuid.uuid4().hex),
        at=at,
        why=why.strip(),
        stops=settled(stop, known[outcome.lower()], stops, at),
    )
    write_ruling(history, ruling)
    return ruling


def _matching_stops(
    vehicle: str, charger_id: str, stops: list[StopRecord], stop_id: str | None
) -> list[StopRecord]:
    found = IdIndex((name, s) for s in stops for name in {s.code, *s.listed_ids})[vehicle]
    found = [stop for stop in found if stop_id in (None, stop.stop_id)]
    if not found:
        which = f"as stop {stop_id}" if stop_id else "to anyone"
        raise InputError(f"'{vehicle}' was never promised {which}. Check it with `esca explain`.")
    own = [stop for stop in found if stop.charger_id == charger_id] or found
    if len(operators := {stop.operator for stop in own}) > 1:
        raise InputError(
            f"{listed(sorted(operators))} each have a '{vehicle}'. Name the stop with --stop; "
            "`esca explain` shows it."
        )
    return own

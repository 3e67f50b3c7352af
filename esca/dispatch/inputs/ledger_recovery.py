"""Rebuild a run's damaged ledger: exactly by a replay, or else from what the store still shows."""

from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

from ...errors import EscaError, Unavailable
from ...ledger.archive import with_facts
from ...ledger.model import Charger, Hold, Ledger, StopRecord, TrackedScooter, empty_ledger
from ...ledger.pay.outcomes import as_stops, latest_revisions
from ...ledger.pay.rates import as_decimal
from ...manifest.files import sha256
from ...manifest.model import Manifest
from ...solver.solve import Runner
from ...store.history import RESTORE, Damaged, History
from ...store.inputs import (
    LEDGER,
    LEDGER_BEFORE,
    input_files,
    is_from_release_0_1,
    stored_ledger,
    stored_roster,
    stored_settings,
)
from ...store.outcomes import read_outcomes
from ..replay import decide_again


class ReplayedLedger(NamedTuple):
    ledger: Ledger
    exact_bytes: bytes | None
    """The file as the run wrote it, if the replay's checksum is the manifest's."""


def replayed_ledger(history: History, run: Manifest) -> ReplayedLedger | None:
    """Make the run's decisions again. Return None if its inputs are damaged too."""
    try:
        inputs, decision = decide_again(history, run, Runner())
    except Unavailable:
        raise
    except EscaError:
        return None
    data = input_files(inputs, decision.ledger, {})[LEDGER]
    return ReplayedLedger(decision.ledger, data if sha256(data) == run.files[LEDGER] else None)


def cannot_rebuild(error: Damaged) -> Damaged:
    return Damaged(
        f"{error.fault} A replay of its run does not give it back.",
        f"{RESTORE} Or make a fresh run (--fresh), which ends all promises and keeps what else is "
        "known.",
    )


def approximate_ledger(history: History, run: Manifest, replayed: ReplayedLedger | None) -> Ledger:
    """Return the nearest ledger that is left, with the stops that the run published and ended.

    A replay that planned other tours has still read the same evidence, so it comes first.
    """
    ledger = replayed.ledger if replayed else _older_ledger(history, run)
    if is_from_release_0_1(run):  # its manifest has no stop ids, and it recorded no outcomes
        ledger.stops = [stop.model_copy(update={"revision": 0}) for stop in ledger.stops]
        return ledger
    with suppress(Damaged):
        for row in stored_roster(history, run).itertuples():
            ledger.chargers.setdefault(row.charger_id, Charger(home=(row.lat, row.lon)))
    known = {stop.stop_id: stop for stop in ledger.stops}
    stops = {name: stop for name, stop in known.items() if stop.outcome}
    with suppress(Damaged):
        rows = latest_revisions(
            read_outcomes(history, ledger.as_of or run.as_of - timedelta(days=2))
        )
        recorded = with_facts(as_stops(rows[rows["stop_id"].isin(list(known))]), {})
        stops |= {s.stop_id: s for s in recorded if s.revision > known[s.stop_id].revision}

    for scooter in ledger.scooters:
        stop = stops.get(scooter.stop_id)
        if not stop:
            scooter.pickup_id = "" if scooter.pickup_id == scooter.stop_id else scooter.pickup_id
            scooter.stop_id = ""
        elif stop.outcome == "collected" and not scooter.hold:
            scooter.stop_id = ""
            scooter.hold = Hold(
                charger_id=stop.charger_id,
                stop_id=stop.stop_id,
                taken_from=stop.observation,
                since=stop.happened_at or run.as_of,
                reported=stop.evidence != "sighting",
            )
    published = _published_stops(ledger, run, known)
    ledger.stops = list(
        (stops | {s.stop_id: s for s in published if s.stop_id not in stops}).values()
    )
    ledger.stops_made += len(published)  # so that no stop id is given twice
    return ledger


def _older_ledger(history: History, run: Manifest) -> Ledger:
    with suppress(Damaged):
        return stored_ledger(history, run, LEDGER_BEFORE)
    with suppress(Damaged):
        for earlier in history.published_before(run):
            with suppress(Damaged):
                return stored_ledger(history, earlier)
    return empty_ledger()


def _published_stops(
    ledger: Ledger, run: Manifest, known: dict[str, StopRecord]
) -> list[StopRecord]:
    """Return the manifest's stops as open records, and make the ledger track their scooters."""
    settings, stops = stored_settings(run), []
    scooters = {scooter.key: scooter for scooter in ledger.scooters}
    listed = [(t, s) for t in run.tours if t.charger_id in ledger.chargers for s in t.stops]
    for tour, stop in listed:
        if not (stop.stop_id and stop.promised_at and stop.reserved_until):
            continue
        if not (scooter := scooters.get((stop.operator, stop.vehicle_id))):
            scooter = TrackedScooter(
                operator=stop.operator,
                vehicle_id=stop.vehicle_id,
                position=(stop.lat, stop.lon),
                battery_pct=stop.battery_pct,
                exported_at=run.as_of,
                threshold_pct=max(settings.threshold_pct, stop.battery_pct),
            )
            ledger.scooters.append(scooter)
        carried = known.get(stop.stop_id) if stop.carried else None
        record = carried or StopRecord(
            **stop.model_dump(
                include={"stop_id", "operator", "lat", "lon", "battery_pct", "promised_at"}
            ),
            pickup_id=scooter.pickup_id or stop.stop_id,
            charger_id=tour.charger_id,
            listed_ids=[stop.vehicle_id],
            code=stop.code or "",
            zone=stop.zone or "",
            promised_until=stop.reserved_until,
            rate=None if stop.pay is None else as_decimal(stop.pay),
            currency=settings.currency,
            job=tour.job,
        )
        scooter.stop_id, scooter.pickup_id = record.stop_id, record.pickup_id
        scooter.add_charger(tour.charger_id)
        stops.append(record)
    return stops

"""Check that each promise of the previous run is either kept, or ends in exactly one outcome."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ..ledger.findings import DONE_BY
from ..ledger.model import Ledger, Ruling, StopRecord
from ..ledger.version1 import Ledger1
from .model import Manifest


def broken_promises(
    manifest: Manifest, before: Ledger, outcomes: list[StopRecord], rulings: list[Ruling]
) -> Iterator[str]:
    """Yield the faults. `outcomes` are those that the run added, `rulings` those it applied."""
    ended = Counter(stop.stop_id for stop in outcomes)
    ruled = {stop.stop_id for ruling in rulings for stop in ruling.stops}
    yield from (f"stop {name} has {n} outcomes" for name, n in ended.items() if n > 1)
    yield from (f"stop {s.stop_id} is paid as {s.outcome}" for s in outcomes if _is_wrongly_paid(s))

    listed = {s.stop_id: (tour.charger_id, s) for tour in manifest.tours for s in tour.stops}
    due: dict[str, list[str]] = {}
    for stop in before.open_stops:
        holder, again = listed.get(stop.stop_id, (None, None))
        if stop.stop_id in ended or stop.stop_id in ruled:
            continue
        if not again or holder != stop.charger_id:
            yield f"the promise of {stop.vehicle_id} to {stop.charger_id} is lost"
        elif (again.reserved_until, again.pay) != (stop.promised_until, _as_float(stop)):
            yield f"the promise of {stop.vehicle_id} to {stop.charger_id} has other terms"
        due.setdefault(stop.charger_id, []).append(stop.stop_id)
    yield from (f"stop {name} is listed and has an outcome" for name in ended if name in listed)

    # A scooter that seemed collected, but is back in its place, gets its promise back.
    back = {(s.charger_id, s.promised_at) for s in outcomes if s.finding == "back_in_place"}
    for tour in manifest.tours:
        promised = [name for name in due.get(tour.charger_id, []) if name in listed]
        if [s.stop_id for s in tour.stops if s.stop_id in promised] != promised:
            yield f"the stops promised to {tour.charger_id} are out of order"
        for one in tour.stops:
            if (
                one.carried
                and one.stop_id not in promised
                and (tour.charger_id, one.promised_at) not in back
            ):
                yield f"{tour.charger_id} carries a stop that was never promised"


def _as_float(stop: StopRecord) -> float | None:
    return None if stop.rate is None else float(stop.rate)


def _is_wrongly_paid(stop: StopRecord) -> bool:
    return (stop.pay != "none") != (stop.outcome == DONE_BY[stop.job])


def broken_promises_of_0_1(manifest: Manifest, before: Ledger1, after: Ledger1) -> Iterator[str]:
    """Apply release 0.1's rule: each promise is carried over in order, or has an ending."""
    ended = {(ending.charger_id, *_key(ending)) for ending in after.endings}
    names = {_key(c): {c.vehicle_id, *c.earlier_ids} for c in after.in_state("promised")}
    tours = {tour.charger_id: tour.stops for tour in manifest.tours}
    # A scooter that seemed collected, but is back in its place, gets its promise back.
    held = {_key(claim) for claim in before.in_state("collected")}
    held -= {_key(claim) for claim in before.in_state("promised")}
    back = {key for key, ids in names.items() if any((key[0], name) in held for name in ids)}
    to_come = {
        charger: iter([stop for stop in stops if stop.carried and _key(stop) not in back])
        for charger, stops in tours.items()
    }
    for claim in before.in_state("promised"):
        if (claim.charger_id, *_key(claim)) in ended:
            continue
        own = [s for s in tours.get(claim.charger_id, ()) if s.operator == claim.operator]
        same = [stop for stop in own if claim.vehicle_id in names.get(_key(stop), ())]
        if not same:
            yield f"the promise of {claim.vehicle_id} to {claim.charger_id} is lost"
        elif all(s.carried for s in same) and next(to_come[claim.charger_id], None) not in same:
            yield f"the stops promised to {claim.charger_id} are out of order"
    yield from (
        f"{c} carries a stop that was never promised" for c, rest in to_come.items() if list(rest)
    )


def _key(scooter: Any) -> tuple[str, str]:
    return scooter.operator, scooter.vehicle_id

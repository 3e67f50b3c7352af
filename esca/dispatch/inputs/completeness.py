"""Refuse an export that is cut off or has lost many vehicles, until a newer one confirms it.

An interrupted copy and a fleet that was taken in look alike, but only the second is seen again.
"""

from collections import Counter
from datetime import datetime, timedelta

import pandas as pd

from ...errors import InputError
from ...ingest.file import base_name
from ...ingest.fleet import Fleet
from ...ledger.model import Ledger, TrackedScooter
from ...manifest.model import Input
from ...wording import counted, in_utc, listed
from .feed_state import AcceptedExport, ExportSummary, FeedState

MIN_LOST_SHARE, MIN_LOST_VEHICLES = 1 / 3, 10
AGREEMENT_SHARE, AGREEMENT_VEHICLES = 0.1, 3
EXPORTS_REMEMBERED = 5
UNCHANGED_FEED_WAIT = timedelta(days=1)


def check_completeness(
    record: Input, fleet: Fleet, state: FeedState, ledger: Ledger, now: datetime
) -> Input:
    """Return the record of an export that may be used, or raise. Either way, update `state`."""
    taken = [scooter for scooter in ledger.scooters if scooter.stop_id or scooter.hold]
    export = ExportSummary(
        file=base_name(record.file or record.source),
        time=record.time or now,
        sha256=record.sha256,
        vehicles=_untaken_counts(fleet.vehicles, taken),
        short_row=record.short_row,
    )
    accepted = state.accepted or AcceptedExport(run_at=now, vehicles={})
    shrunken = _shrunken_operators(export, accepted, taken)
    is_cut = export.short_row not in (None, accepted.short_row)
    state.empty_since = None if export.vehicles else state.empty_since or now
    if not (shrunken or is_cut):
        state.incomplete = []
        return record

    older = [other for other in state.incomplete if _is_newer(export, other, record.time_from)]
    if all(other in older for other in state.incomplete if other.sha256 == export.sha256):
        state.incomplete = [*state.incomplete, export][-EXPORTS_REMEMBERED:]
    repeats = sum(other.short_row == export.short_row for other in older)
    if fleet.cut_off and is_cut and not repeats:
        raise InputError(
            f"{record.file}, {fleet.cut_off.place}: the last row is cut off, so "
            "the export is incomplete. Export it again. If that row is meant to be short, a "
            "newer export that ends in it is accepted."
        )
    if not shrunken:
        return record

    before = sum(accepted.vehicles[name] for name in shrunken)
    left = sum(count.vehicles for name, count in record.operators.items() if name in shrunken)
    change = f"of {listed(shrunken)} has shrunk from {counted(before, 'vehicle')} to {left:,}"
    # An export that is the first to repeat a short row may be cut off at the same byte.
    is_confirmed = (repeats > 1 or not is_cut) and any(_agree(export, other) for other in older)
    # A feed whose fleet was taken in may never be updated again.
    deadline = state.empty_since and state.empty_since + UNCHANGED_FEED_WAIT
    if is_confirmed or (deadline and now >= deadline):
        warning = f"The fleet {change}. That has lasted, so it is accepted."
        return record.model_copy(
            update={
                "fleet_shrank": True,
                "shrunken_operators": shrunken,
                "warnings": [*record.warnings, warning],
            }
        )
    fault = f"the fleet {change}" if not deadline else "the feed has suddenly gone empty"
    raise InputError(
        f"{record.file}: {fault}, so the export is taken to be incomplete. Export it again. "
        "If vehicles were taken in, a newer export that agrees is accepted"
        + (f", and this one from {in_utc(deadline)}." if deadline else ".")
    )


def _untaken_counts(vehicles: pd.DataFrame, taken: list[TrackedScooter]) -> dict[str, int]:
    """Count each operator's vehicles, apart from those promised to or held by chargers."""
    keys = {scooter.key for scooter in taken}
    rows = vehicles[vehicles["vehicle_id"].isin([vehicle_id for _, vehicle_id in keys])]
    pairs = zip(rows["operator"], rows["vehicle_id"], strict=True)
    present = Counter(operator for operator, vehicle_id in pairs if (operator, vehicle_id) in keys)
    counts = vehicles["operator"].value_counts().to_dict()
    return {str(name): count - present[name] for name, count in counts.items()}


def _shrunken_operators(
    export: ExportSummary, accepted: AcceptedExport, taken: list[TrackedScooter]
) -> list[str]:
    """Return the operators that have lost too many vehicles: each alone, or else all together."""
    listed_then = Counter(s.operator for s in taken if s.exported_at >= accepted.run_at)
    before = {name: max(0, count - listed_then[name]) for name, count in accepted.vehicles.items()}
    now = Counter(export.vehicles)
    if not export.vehicles or _is_much_smaller(now.total(), sum(before.values())):
        return sorted(name for name in before if name not in now or now[name] < before[name])
    if now.keys() - before.keys():  # an operator may only have been renamed
        return []
    return sorted(name for name in before if _is_much_smaller(now[name], before[name]))


def _is_much_smaller(now: int, before: int) -> bool:
    return before - now >= max(MIN_LOST_VEHICLES, MIN_LOST_SHARE * before)


def _is_newer(export: ExportSummary, other: ExportSummary, time_from: str | None) -> bool:
    """Copying or fetching a file again renews its modification time, but does not make it newer."""
    # A name with only a date takes its time of day from the modification, too.
    same_name = time_from == "file name" and export.file == other.file
    is_copy = export.sha256 == other.sha256 and (same_name or time_from == "modification time")
    return export.time - other.time > (UNCHANGED_FEED_WAIT if is_copy else timedelta(0))


def _agree(export: ExportSummary, other: ExportSummary) -> bool:
    """Whether both count about as many vehicles of each operator."""
    one, two = Counter(export.vehicles), Counter(other.vehicles)
    return all(
        abs(one[name] - two[name]) <= max(AGREEMENT_VEHICLES, AGREEMENT_SHARE * larger)
        for name, larger in (one | two).items()
    )

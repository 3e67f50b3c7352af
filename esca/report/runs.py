"""Read the runs of a period, and keep of each only what the report needs."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from ..columns import REAL, TEXT, TIME
from ..manifest.model import Manifest, Scooter
from ..store.history import Damaged, History
from ..store.index import OutcomeIndex

LISTING = pa.schema(
    {
        "as_of": TIME, "operator": TEXT, "name": TEXT, "lat": REAL, "lon": REAL,
        "battery_pct": REAL, "zone": TEXT, "reason": TEXT, "stop_id": TEXT, "charger_id": TEXT,
        "promised_at": TIME, "metres": REAL, "minutes": REAL,
    }
)  # fmt: skip
RUN = pa.schema(
    {
        "as_of": TIME, "low": REAL, "fleet": REAL, "is_whole": pa.bool_(),
        "counts_all_kinds": pa.bool_(), "threshold_pct": REAL, "capacity": REAL,
    }
)  # fmt: skip


class Runs(NamedTuple):
    counts: pd.DataFrame
    """A row for each run, oldest first. `is_whole` is false if one of its feeds was down."""
    listings: pd.DataFrame
    """A row for each scooter in each run. A stop has an equal share of its tour's length and time,
    and a scooter that was left out has a `reason`."""
    last: Manifest | None
    rotating_operators: set[str]
    warnings: list[str]


def read_runs(history: History, start: datetime | None, end: datetime | None) -> Runs:
    """Return the published runs from `start` up to `end`. Pruned ones are simply absent."""
    counts, listings, last = list[dict[str, Any]](), [LISTING.empty_table()], None
    rotating, warnings = set[str](), []
    try:
        for manifest in _newest_first(history, end):
            if start and manifest.as_of < start:
                break
            is_replaced = counts and counts[-1]["as_of"] == manifest.as_of
            if (end and manifest.as_of >= end) or is_replaced:
                continue
            last = last or manifest
            counts.append(_counts(manifest))
            listings.append(pa.Table.from_pylist(list(_listings(manifest)), LISTING))
            rotating.update(manifest.rotating_operators)
    except Damaged as error:
        history.warn(str(error))
        warnings.append("A run's record is damaged, so it and the runs before it are left out.")
    tables = pa.Table.from_pylist(counts[::-1], RUN), pa.concat_tables(listings[::-1])
    return Runs(tables[0].to_pandas(), tables[1].to_pandas(), last, rotating, warnings)


def _newest_first(history: History, end: datetime | None) -> Iterator[Manifest]:
    """Yield the runs, beginning soon after `end`, so that an old week is as quick as the last."""
    index, first = OutcomeIndex(history), None
    after = f"{end:%Y%m%dT%H%M%SZ}" if end else "9"
    files = index.files(lambda page: page.last_name >= after)
    if name := min((f.name for f in files if not f.is_ruling and f.name >= after), default=""):
        if name <= (history.pruned_at() or ""):
            return
        with suppress(Damaged):
            first = history.manifest_by_copy(name)
    yield (first := first or history.latest())
    yield from history.published_before(first)


def _counts(manifest: Manifest) -> dict[str, Any]:
    totals, feeds = manifest.totals, [one for one in manifest.inputs if one.role == "fleet"]
    exported = sum(count.vehicles for feed in feeds for count in feed.operators.values())
    return {
        "as_of": manifest.as_of,
        "low": totals.low_charge,
        "fleet": exported if totals.fleet is None else totals.fleet,
        "is_whole": not any(feed.fault for feed in feeds),
        "counts_all_kinds": totals.fleet is None,
        "threshold_pct": manifest.settings.get("threshold_pct"),
        "capacity": manifest.settings.get("capacity"),
    }


def _listings(manifest: Manifest) -> Iterator[dict[str, Any]]:
    def row(scooter: Scooter, **more: Any) -> dict[str, Any]:
        return vars(scooter) | more | {"as_of": manifest.as_of, "name": _name(scooter)}

    yield from map(row, manifest.unassigned)
    for tour in manifest.tours:
        metres = tour.distance_m / len(tour.stops)
        minutes = tour.duration_min and tour.duration_min / len(tour.stops)
        for stop in tour.stops:
            yield row(stop, charger_id=tour.charger_id, metres=metres, minutes=minutes)


def _name(scooter: Scooter) -> str:
    """Return the code that is printed on a scooter, as that outlasts a change of id."""
    return scooter.code or scooter.vehicle_id

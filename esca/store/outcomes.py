"""Read the city's outcomes and rulings, and record a ruling. The index says which files to open."""

from collections.abc import Collection, Sequence
from datetime import date, datetime, timedelta
from os import PathLike
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from ..cancellation import map_on_threads
from ..errors import EscaError, Unavailable
from ..ledger.model import Ruling
from ..ledger.pay.outcomes import latest_revisions
from ..manifest.files import sha256
from ..manifest.tables import parquet_bytes, parquet_table
from .checksums import checksummed_json
from .history import Damaged, Head, History
from .index import READS_AT_ONCE, WRITE_TRIES, OutcomeIndex
from .index_format import OutcomeFile
from .outcome_files import OutcomeCopies, joined, ruling_table, summarised

DAY = timedelta(days=1)


class PayRecords(NamedTuple):
    rows: pd.DataFrame
    recorded_until: datetime | None
    """Whatever is recorded from now on has a later time."""


def read_outcomes(history: History, since: datetime | None = None) -> pd.DataFrame:
    """Return all outcomes, or those of the runs and rulings from the day of `since` on.

    Raises:
        Damaged: if one of those files has no whole copy.
    """
    first = f"{since:%Y%m%d}" if since else ""
    files = OutcomeIndex(history).files(lambda page: page.last_name >= first)
    return read_files(history, [file for file in files if file.name >= first])


def load_outcomes(store: str | PathLike[str], city: str) -> pd.DataFrame:
    """The current row of each of the city's stops and adjustments, with a `city` column.

    Corrections have replaced what they correct, so `amount` can be summed. Open stops have no row.
    """
    history = History.at(store, city)
    history.latest()  # raises for an unknown city
    try:
        rows = read_outcomes(history)
    except (Damaged, Unavailable):
        raise
    except EscaError:  # a consumer may not read private/, which has the checksums
        keys = (k for k in history.store.listing(history.layout.outcomes) if k.endswith(".parquet"))
        files = filter(None, map_on_threads(history.store.read, list(keys), READS_AT_ONCE))
        rows = joined([parquet_table(file.data) for file in files]).to_pandas()
    return latest_revisions(rows).assign(city=history.name).reset_index(drop=True)


def read_for_pay(
    history: History,
    first_day: date | None = None,
    last_day: date | None = None,
    recorded_since: datetime | None = None,
    without: Sequence[str] = (),
) -> PayRecords:
    """Return every revision of each stop that may count in the period, whenever it was recorded.

    Damage that another copy makes good is repaired, if the store can be written. The columns in
    `without` are left out, to save memory.
    """
    index = OutcomeIndex(history)
    if first_day or last_day:
        # A day to either side covers every time zone.
        first = f"{first_day - DAY:%Y%m%d}" if first_day and first_day.year > 1000 else ""
        last = f"{last_day + DAY:%Y%m%d}" if last_day and last_day.year < 9999 else "9"
        files = index.files(lambda page: any(first[:6] <= m <= last[:6] for m in page.months))
        files = [f for f in files if any(first <= day <= last for day in f.happened_days)]
    elif since := recorded_since:
        first = f"{since - DAY:%Y%m%d}"
        files = index.files(lambda page: page.recorded_until > since)
        files = [file for file in files if file.recorded_at and file.recorded_at > since]
    else:
        first, files = "", index.files()

    # Another revision may lie outside the period, but it has the same stop id.
    days = {day for file in files for day in file.stop_days}
    months, first = {day[:6] for day in days}, min([first, *days])
    files = [
        file
        for file in index.files(lambda page: months.intersection(page.months))
        if days.intersection(file.stop_days) or (not file.recorded_at and file.name >= first)
    ]
    rows = read_files(history, files, restore=True, without=without)
    if index.is_rebuilt:
        try:
            index.save()
        except EscaError as error:
            history.warn(f"The index could not be saved, so it will be rebuilt again. {error}")
    return PayRecords(rows[rows["stop_id"].str[:8].isin(days)], index.recorded_until)


def read_files(
    history: History,
    files: list[OutcomeFile],
    *,
    restore: bool = False,
    without: Sequence[str] = (),
) -> pd.DataFrame:
    def read(file: OutcomeFile) -> pa.Table:
        return joined([OutcomeCopies(history, file).table(restore=restore)]).drop_columns(without)

    tables = map_on_threads(read, files, READS_AT_ONCE) or [joined([]).drop_columns(without)]
    return pa.concat_tables(tables).to_pandas()


def read_rulings(history: History, exclude: Collection[str] = ()) -> list[Ruling]:
    """Return the rulings, oldest first, except those named in `exclude`."""
    rulings, errors = readable_rulings(history, exclude)
    if errors:
        raise errors[0]
    return rulings


def readable_rulings(
    history: History, exclude: Collection[str]
) -> tuple[list[Ruling], list[Damaged]]:
    """Like `read_rulings`, but return an error for each ruling that has no whole copy."""
    rulings, errors, excluded = [], [], set(exclude)
    for file in OutcomeIndex(history).files(lambda page: not excluded.issuperset(page.rulings)):
        if file.is_ruling and file.name not in excluded:
            try:
                rulings.append(OutcomeCopies(history, file).ruling())
            except Damaged as error:
                errors.append(error)
    return sorted(rulings, key=lambda ruling: (ruling.at, ruling.name)), errors


def write_ruling(history: History, ruling: Ruling) -> None:
    """Record a ruling. If `ruling.at` is not later than everything on record, it is moved up."""
    store, layout = history.store, history.layout
    for _ in range(WRITE_TRIES):
        index = OutcomeIndex(history)
        files = index.files(lambda page: ruling.name in page.rulings)
        if recorded := [file for file in files if file.name == ruling.name]:
            file = recorded[0]  # an earlier attempt succeeded, and its reply was lost
            break
        if index.root.publishing and index.head and not _interrupt_publishing(history, index.head):
            continue
        ruling.at = index.next_time(ruling.at)
        table = ruling_table(ruling)
        file = OutcomeFile(name=ruling.name, is_ruling=True, sha256=sha256(parquet_bytes(table)))
        store.write({layout.ruling(ruling.name): checksummed_json(ruling)})
        index.root.publishing = []
        index.root.recent.append(summarised(file, table))
        if index.save():
            break
    else:
        raise Unavailable("Others keep writing the city's outcomes. Try again.")
    finish_copy(history, file)


def _interrupt_publishing(history: History, head: Head) -> bool:
    """Change the version of latest.json and not its meaning. Return False if a run came first.

    A run that has chosen the time of its outcomes then fails to publish, and chooses a later one.
    """
    stored = history.store.read(history.layout.latest)
    data = stored.data if stored and not head.fault else head.pointer.model_dump_json().encode()
    return history.store.swap(history.layout.latest, data + b"\n", head.version)


def finish_copy(history: History, file: OutcomeFile) -> None:
    """Copy recorded outcomes to outcomes/, unless a whole copy is there."""
    copies = OutcomeCopies(history, file)
    if not copies.table_in(copies.public_key):
        history.store.write({copies.public_key: copies.parquet()})

"""The city's table of outcomes, and the dispatcher's rulings.

Outcomes are first committed as part of a run or a ruling, and then copied to outcomes/.
"""

import re
from collections.abc import Collection
from datetime import datetime

import pandas as pd
import pyarrow as pa

from ..cancellation import map_on_threads
from ..ledger.model import Ruling
from ..ledger.pay.outcomes import OUTCOMES as SCHEMA
from ..ledger.pay.outcomes import outcome_table
from ..manifest.files import OUTCOMES
from ..manifest.model import Manifest
from ..manifest.tables import parquet_bytes, parquet_table
from .history import History
from .layout import RUN_ID

READS_AT_ONCE = 8


def read_outcomes(history: History, since: datetime | None = None) -> pd.DataFrame:
    """Return all outcomes, or those recorded from the day of `since`, copied yet or not."""
    head, copied = history.head(), _names(history, history.layout.outcomes, ".parquet")
    first = f"{since:%Y%m%d}" if since else ""
    wanted = [history.layout.outcome_file(name) for name in copied if name >= first]
    tables = map_on_threads(lambda key: _table(history, key), wanted, READS_AT_ONCE)
    if head and OUTCOMES in head.manifest.files and head.manifest.run_id not in copied:
        tables.append(parquet_table(history.run_file(head.manifest, OUTCOMES)))
    tables += map(ruling_table, read_rulings(history, exclude=copied))
    return pa.concat_tables([SCHEMA.empty_table(), *tables], promote_options="default").to_pandas()


def _table(history: History, key: str) -> pa.Table:
    stored = history.store.read(key)
    try:
        table = parquet_table(stored.data if stored else b"")
    except (pa.ArrowException, OSError):
        raise history.damaged(key, "cannot be read") from None
    if not set(SCHEMA.names) <= set(table.column_names):
        raise history.damaged(key, "is no table of outcomes")
    return table


def copy_run_outcomes(history: History, manifest: Manifest) -> None:
    """Copy a published run's outcomes to outcomes/. This is idempotent."""
    key = history.layout.outcome_file(manifest.run_id)
    if OUTCOMES in manifest.files and not history.store.read(key):
        history.store.write({key: history.run_file(manifest, OUTCOMES)})


def read_rulings(history: History, exclude: Collection[str] = ()) -> list[Ruling]:
    """Return the rulings, oldest first, except those named in `exclude`."""
    rulings = []
    for name in _names(history, history.layout.rulings, ".json") - set(exclude):
        stored = history.store.read(key := f"{history.layout.rulings}{name}.json")
        rulings.append(history.parse(Ruling, key, stored.data if stored else b""))
    return sorted(rulings, key=lambda ruling: (ruling.at, ruling.name))


def ruling_table(ruling: Ruling) -> pa.Table:
    """Return a ruling's outcomes, without its reason, which is free text and stays private."""
    return outcome_table(ruling.stops, ruling.name, ruling.at)


def write_ruling(history: History, ruling: Ruling) -> None:
    key = f"{history.layout.rulings}{ruling.name}.json"
    history.store.write({key: ruling.model_dump_json().encode()})
    copy_ruling_outcomes(history, ruling)


def copy_ruling_outcomes(history: History, ruling: Ruling) -> None:
    if not history.store.read(key := history.layout.outcome_file(ruling.name)):
        history.store.write({key: parquet_bytes(ruling_table(ruling))})


def _names(history: History, folder: str, suffix: str) -> set[str]:
    pattern = re.compile(f"{re.escape(folder)}({RUN_ID}){re.escape(suffix)}")
    return {found[1] for key in history.store.listing(folder) if (found := pattern.fullmatch(key))}

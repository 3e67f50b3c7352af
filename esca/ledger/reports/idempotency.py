"""Remember applied reports by hash, so that each counts once however often it is read."""

import base64
from collections.abc import Collection, Iterable
from datetime import date, datetime, timedelta
from itertools import compress

import numpy as np
import pandas as pd

from ..model import Ledger

MAX_REPORT_AGE = timedelta(days=30)
HASHED_COLUMNS = ["time", "charger_id", "event", "operator", "vehicle_id"]


def report_hashes(reports: pd.DataFrame) -> np.ndarray:
    content = reports[HASHED_COLUMNS].assign(time=reports["time"].astype("int64"))
    hashes = pd.util.hash_pandas_object(content, index=False).to_numpy("<u8", copy=True)
    # Hashed apart, so that rows without one have the hashes that release 0.2 gave them.
    has_stop = (reports["stop_id"] != "").to_numpy()
    hashes[has_stop] ^= pd.util.hash_pandas_object(
        reports["stop_id"][has_stop], index=False
    ).to_numpy()
    named = (reports["report_id"] != "").to_numpy()
    hashes[named] = _hashes_from_names(reports["report_id"][named])
    return hashes


def _hashes_from_names(names: Iterable[str]) -> np.ndarray:
    return np.frombuffer(bytes.fromhex("".join(names)), "<u8")


def applied_hashes(ledger: Ledger) -> np.ndarray:
    """Return the sorted hashes of all applied reports and orders."""
    packed = [*map(base64.b64decode, ledger.reports_applied.values())]
    return np.sort(
        np.concatenate(
            [np.frombuffer(b"".join(packed), "<u8"), _hashes_from_names(ledger.orders_applied)]
        )
    )


def already_applied(hashes: np.ndarray, names: Collection[str]) -> set[str]:
    """Return the names of inbox entries that occur in the sorted `hashes`."""
    wanted = _hashes_from_names(names)
    found = np.searchsorted(hashes, wanted, "right") > np.searchsorted(hashes, wanted)
    return set(compress(names, found))


def unapplied(reports: pd.DataFrame, ledger: Ledger, as_of: datetime) -> pd.DataFrame:
    """Return the new reports. Those made since the last run count, however long ago it was."""
    reports = reports[reports["latest"] >= min(as_of - MAX_REPORT_AGE, ledger.as_of or as_of)]
    is_new = ~pd.Series(report_hashes(reports)).isin(applied_hashes(ledger))
    return reports[is_new.to_numpy()].reset_index(drop=True)


def with_applied(before: dict[date, str], done: pd.DataFrame, as_of: datetime) -> dict[date, str]:
    days = dict(before)
    for day, hashes in pd.Series(report_hashes(done)).groupby(done["latest"].dt.date.to_numpy()):
        packed = base64.b64decode(days.get(day, "")) + hashes.to_numpy("<u8").tobytes()
        days[day] = base64.b64encode(packed).decode()
    first = (as_of - MAX_REPORT_AGE).date()
    return {day: hashes for day, hashes in sorted(days.items()) if day >= first}

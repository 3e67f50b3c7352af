"""Remembering reports, so that a file which grows for a year costs a run only its new rows."""

import base64
from collections.abc import Collection, Iterable
from datetime import date, datetime, timedelta
from itertools import compress

import numpy as np
import pandas as pd

from ..model import Ledger

LATEST = timedelta(days=30)
SAID = ["time", "charger_id", "event", "operator", "vehicle_id"]


def report_hashes(reports: pd.DataFrame) -> np.ndarray:
    said = reports[SAID].assign(time=reports["time"].astype("int64"))
    marks = pd.util.hash_pandas_object(said, index=False).to_numpy("<u8", copy=True)
    named = (reports["report_id"] != "").to_numpy()
    marks[named] = _marks_named(reports["report_id"][named])
    return marks


def _marks_named(names: Iterable[str]) -> np.ndarray:
    return np.frombuffer(bytes.fromhex("".join(names)), "<u8")


def applied_hashes(ledger: Ledger) -> np.ndarray:
    """Sorted."""
    packed = [*map(base64.b64decode, ledger.reports_applied.values())]
    return np.sort(
        np.concatenate(
            [np.frombuffer(b"".join(packed), "<u8"), _marks_named(ledger.orders_applied)]
        )
    )


def among(marks: np.ndarray, names: Collection[str]) -> set[str]:
    """The names from the portal's inbox that are among these sorted marks."""
    wanted = _marks_named(names)
    found = np.searchsorted(marks, wanted, "right") > np.searchsorted(marks, wanted)
    return set(compress(names, found))


def unapplied(reports: pd.DataFrame, ledger: Ledger, as_of: datetime) -> pd.DataFrame:
    """After an outage of any length, all that came in meanwhile still counts."""
    reports = reports[reports["latest"] >= min(as_of - LATEST, ledger.as_of or as_of)]
    is_new = ~pd.Series(report_hashes(reports)).isin(applied_hashes(ledger))
    return reports[is_new.to_numpy()].reset_index(drop=True)


def with_applied(before: dict[date, str], done: pd.DataFrame, as_of: datetime) -> dict[date, str]:
    days = dict(before)
    for day, marks in pd.Series(report_hashes(done)).groupby(done["latest"].dt.date.to_numpy()):
        packed = base64.b64decode(days.get(day, "")) + marks.to_numpy("<u8").tobytes()
        days[day] = base64.b64encode(packed).decode()
    first = (as_of - LATEST).date()
    return {day: marks for day, marks in sorted(days.items()) if day >= first}

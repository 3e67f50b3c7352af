"""Select the current snapshot from a file that may hold several snapshots of a fleet."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ...errors import InputError
from ...wording import listed
from ..cells.dates import AmbiguousDate
from ..cells.times import TimeParser
from ..columns.matching import Columns
from ..columns.vocabulary import SNAPSHOT_OR_ROW_TIME
from .positions import read_positions

MAX_GAP_IN_SNAPSHOT = timedelta(seconds=30)  # rows may be stamped one by one as fetched
MAX_OPERATOR_LAG = timedelta(hours=2)


def time_texts(columns: Columns, label: str) -> pd.Series:
    """Return the column, combined with its counterpart if date and time are separate columns."""
    cells = columns.grid.cells
    halves = {name.strip().lower(): name for name in cells.columns}
    if label.strip().lower() in ("date", "time") and {"date", "time"} <= set(halves):
        date, time = cells[halves["date"]], cells[halves["time"]]
        if time.str.fullmatch(r"(\d\d?:\d\d.*)?").all():
            return (date.str.removesuffix(" 00:00:00") + " " + time).str.strip()
    return cells[label]


def keep_newest_snapshot(
    columns: Columns,
    ids: pd.Series,
    operators: pd.Series,
    parser: TimeParser,
    as_of: datetime | None,
) -> datetime | None:
    """Drop all but each operator's newest snapshot at `as_of`. Return its time, if it has one."""
    grid = columns.grid
    for column in columns.candidates("snapshot"):
        texts, where = time_texts(columns, column.label), f"{grid.name}, column '{column.label}'"
        if column.name in SNAPSHOT_OR_ROW_TIME and not _marks_snapshots(columns, texts, ids):
            continue
        try:
            times = parser.for_unit(column.unit).read(texts, where)
        except AmbiguousDate:
            if texts.nunique() > 1 or not grid.time:
                raise
            return None
        if times.isna().all() and texts.nunique() > 1:
            raise InputError(
                f"{where}: these are no times, so the newest snapshot cannot be told. "
                'Export one snapshot, or set columns.snapshot to another column or "".'
            )
        if times.notna().any():
            columns.use("snapshot", column)
            newest = _keep_newest(columns, times, ids, operators, as_of)
            return None if texts.str.fullmatch(r"\d+\D\d+\D\d+|").all() else newest
    return None


def _marks_snapshots(columns: Columns, texts: pd.Series, ids: pd.Series) -> bool:
    """Whether a column such as `time` dates whole snapshots, and not each vehicle's last report."""
    sizes = texts[texts != ""].value_counts()
    if len(sizes) == 1 or sizes.median() < 2:
        return len(sizes) == 1 and sizes.iloc[0] > len(texts) / 2
    fleet = ids.nunique()
    if sizes.median() < 0.3 * fleet or len(texts) < 1.25 * fleet:
        # Ids may rotate between snapshots, but most vehicles stay where they are.
        lat, lon, *_ = read_positions(columns)
        seen = pd.DataFrame({"lat": lat.round(3), "lon": lon.round(3), "at": texts.to_numpy()})
        seen = seen.drop_duplicates()
        spots = len(seen.drop_duplicates(["lat", "lon"]))
        return bool(seen["at"].value_counts().median() >= 0.3 * spots and len(seen) >= 1.5 * spots)
    return True


def _keep_newest(
    columns: Columns, times: pd.Series, ids: pd.Series, operators: pd.Series, as_of: datetime | None
) -> datetime:
    grid = columns.grid
    due = times <= max(as_of, times.min()) if as_of else times.notna()
    newest = times[due].max()
    keep, stale = pd.Series(False, times.index), []
    for operator, stamps in times[due].groupby(operators[due]):
        if newest - stamps.max() > MAX_OPERATOR_LAG:
            stale.append(operator)
            continue
        distinct = stamps.drop_duplicates().sort_values(ascending=False)
        last_snapshot = distinct[np.cumsum(-distinct.diff() > MAX_GAP_IN_SNAPSHOT) == 0]
        rows = stamps[stamps >= last_snapshot.min()]
        repeats = ids[rows.index].duplicated().mean() > 0.25
        keep[(rows[rows == rows.max()] if repeats else rows).index] = True
    if stale:
        grid.warnings.append(f"The newest snapshot has no rows of {listed(stale)}.")
    if times.isna().any():
        grid.broken |= dict.fromkeys(times.index[times.isna()], "no snapshot time")
    if (others := (~keep & times.notna()).sum()) > 0:
        grid.warnings.append(
            f"The file holds several snapshots. That of {newest:%Y-%m-%d %H:%M:%S} UTC was read, "
            f"and {others:,} rows of others were passed over."
        )
    grid.cells = grid.cells if keep.all() else grid.cells[keep]
    return newest.to_pydatetime()

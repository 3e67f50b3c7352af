"""Read when each vehicle last reported, and use that to find old duplicates and silent vehicles."""

from datetime import UTC, datetime, timedelta

import pandas as pd

from ...errors import InputError
from ...wording import counted
from ..cells.dates import AmbiguousDate
from ..cells.numbers import read_numbers
from ..cells.times import TIME, TimeParser
from ..columns import content
from ..columns.matching import Columns
from .snapshots import time_texts

MAX_SILENCE = timedelta(days=7)


def read_last_seen(columns: Columns, parser: TimeParser) -> pd.Series:
    grid = columns.grid
    for column in columns.candidates("last_seen"):
        if column.label in columns.used.get("snapshot", ()):
            continue
        texts, where = time_texts(columns, column.label), f"Column '{column.label}'"
        try:
            times = parser.for_unit(column.unit).read(texts, where)
        except AmbiguousDate as error:
            if not column.is_guess:
                raise InputError(f"{grid.name}: {error}") from None
            grid.warnings.append(f"'{column.label}' was not used. {error}")
            continue
        unread = texts[times.isna() & (texts != "")]
        if len(unread := unread[unread.str.contains(r"\d\D+\d")]):
            grid.warnings.append(
                f"{counted(len(unread), 'cell')} in '{column.label}' could not be read as a time, "
                f"such as '{unread.iloc[0][:40]}' in {grid.row_noun} {unread.index[0]}."
            )
        columns.use("last_seen", column)
        return times
    return pd.Series(pd.NaT, grid.cells.index, dtype=TIME)


def superseded(vehicles: pd.DataFrame) -> pd.Index:
    """Return all but the newest row of each vehicle. Ties are broken by content, not row order."""
    order = ["last_seen", *vehicles.columns.drop("last_seen")]
    rows = vehicles.sort_values(order, na_position="first")
    return rows.index[rows.duplicated(["operator", "vehicle_id"], keep="last")]


def older_duplicates(columns: Columns, repeats: pd.DataFrame, parser: TimeParser) -> pd.Index:
    """Like `superseded`. Without a last_seen column, any column of differing times decides."""
    cells = columns.grid.cells.loc[repeats.index]
    charges = (c.label for field in ("battery", "range") for c in columns.candidates(field)[:1])
    repeats = repeats.assign(
        **{f"charge {label}": read_numbers(cells[label]).values for label in charges},
        rest=pd.util.hash_pandas_object(cells, index=False),
    )
    by_label = {}
    taken = {*columns.used_labels, *(column.label for column in columns.candidates("value"))}
    for label in columns.labels if "last_seen" not in columns.used else ():
        texts = content.sample(cells[label])
        differs = cells[label].groupby(repeats["vehicle_id"]).nunique().gt(1).any()
        if differs and label not in taken and content.time(texts) == content.Fit.YES:
            times = parser.read(cells[label], f"{columns.grid.name}, column '{label}'")
            by_label[label] = superseded(repeats.assign(last_seen=times)).sort_values()
    if not by_label:
        return superseded(repeats)
    first, *others = by_label
    for other in others:
        if not by_label[other].equals(by_label[first]):
            raise columns.ambiguity_error("last_seen", first, other)
    columns.grid.guesses.append(f"'{first}' tells which of a vehicle's rows is the newest")
    return by_label[first]


def silent_vehicles(columns: Columns, last_seen: pd.Series, exported: datetime | None) -> pd.Series:
    """Mark vehicles unseen for a week before the export's time, or else its newest report."""
    exported = exported or last_seen[last_seen <= datetime.now(UTC) + timedelta(days=1)].max()
    silent = last_seen < exported - MAX_SILENCE
    if silent.any():
        columns.grid.warnings.append(
            f"{counted(silent.sum(), 'vehicle')} last reported over a week before this export, "
            f"by '{columns.used['last_seen'][0]}', and will not be planned. If that column means "
            'something else, set columns.last_seen to "".'
        )
    return silent

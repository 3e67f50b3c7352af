"""Read each vehicle's kind, whether it has a battery, and whether that can be swapped."""

import numpy as np
import pandas as pd

from ...wording import counted, listed
from ..cells import words
from ..cells.labels import normalised
from ..columns.content import Fit
from ..columns.matching import Column, Columns

KIND = pd.CategoricalDtype([*words.KINDS, "unknown"])
RECORD_TYPE_NAMES = ("type", "typ", "kind", "recordtype", "resourcetype", "object")


def read_kinds(columns: Columns) -> pd.Series:
    """Take each row's first recognisable kind: a type id may be "2" or "voi_scooter"."""
    kinds = pd.Series("unknown", columns.grid.cells.index, dtype=KIND)
    for column in _best_first(columns):
        if not (unknown := kinds == "unknown").any():
            break
        found = words.map_distinct(columns.grid.cells[column.label], words.kind).astype(KIND)
        if (unknown & (found != "unknown")).any():
            kinds = kinds.where(~unknown, found)
            columns.use("kind", column)
    return kinds


def _best_first(columns: Columns) -> list[Column]:
    """Put a bare "type" last if it never varies, since APIs name the type of record that way."""

    def names_the_record(column: Column) -> bool:
        is_bare = normalised(column.label) in RECORD_TYPE_NAMES
        return is_bare and columns.grid.cells[column.label].nunique() == 1

    found = columns.candidates("kind")
    has_rival = any(x.fit >= Fit.DOUBTFUL and not names_the_record(x) for x in found)
    return sorted(found, key=names_the_record) if has_rival else found


def warn_of_unknown_kinds(columns: Columns, kinds: pd.Series) -> None:
    if columns.candidates("kind") and (count := (kinds == "unknown").sum()):
        texts = columns.grid.cells[columns.candidates("kind")[0].label][kinds == "unknown"]
        columns.grid.warnings.append(
            f"{counted(count, 'vehicle')} of unknown kind ({listed(map(repr, texts.unique()), 3)}) "
            "will be collected like scooters."
        )


def without_battery(columns: Columns) -> np.ndarray:
    """Mark vehicles that have no battery. They often report a charge of 0, and would seem low."""
    cells, no_battery = columns.grid.cells, np.zeros(len(columns.grid.cells), bool)
    found = [columns.use("propulsion", column) for column in columns.candidates("propulsion")]
    for texts in [*found, *(cells[label] for label in columns.used.get("kind", ()))]:
        if unpowered := list(filter(words.has_no_battery, texts.unique())):
            no_battery |= texts.isin(unpowered).to_numpy()
    return no_battery


def read_swappable(columns: Columns, default: bool) -> pd.Series:
    """Read the flag. An unrecognised word counts as no, so that no crew drives out in vain."""
    if not columns.candidates("swappable"):
        return pd.Series(default, columns.grid.cells.index, dtype=bool)
    flags = words.map_distinct(columns.texts("swappable"), words.flag)
    if len(unread := flags.index[flags == "?"]):
        columns.grid.warnings.append(
            f"swappable is neither yes nor no in {columns.grid.row_noun} {listed(unread)}, "
            "and counts as no."
        )
    return (flags == "yes") | ((flags == "") & default)

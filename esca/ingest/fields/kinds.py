"""What kind each vehicle is, and whether it has a battery at all."""

import numpy as np
import pandas as pd

from ...wording import counted, listed
from ..cells import words
from ..columns.choosing import Columns

KIND = pd.CategoricalDtype([*words.KINDS, "unknown"])


def read_kinds(columns: Columns) -> pd.Series:
    """The first column that tells: a type id is "2" in one feed and "voi_scooter" in another."""
    kinds = pd.Series("unknown", columns.grid.cells.index, dtype=KIND)
    for column in columns.all("kind"):
        if not (unknown := kinds == "unknown").any():
            break
        told = words.each_distinct(columns.grid.cells[column.label], words.kind).astype(KIND)
        if (unknown & (told != "unknown")).any():
            kinds = kinds.where(~unknown, told)
            columns.use("kind", column)
    return kinds


def warn_of_unknown_kinds(columns: Columns, kinds: pd.Series) -> None:
    if columns.all("kind") and (count := (kinds == "unknown").sum()):
        texts = columns.grid.cells[columns.all("kind")[0].label][kinds == "unknown"]
        columns.grid.warnings.append(
            f"{counted(count, 'vehicle')} of unknown kind ({listed(map(repr, texts.unique()), 3)}) "
            "will be collected like scooters."
        )


def without_battery(columns: Columns) -> np.ndarray:
    """Pedal bikes often report a charge of 0."""
    cells, none = columns.grid.cells, np.zeros(len(columns.grid.cells), bool)
    told = [columns.use("propulsion", column) for column in columns.all("propulsion")]
    for texts in [*told, *(cells[label] for label in columns.used.get("kind", ()))]:
        if unpowered := list(filter(words.has_no_battery, texts.unique())):
            none |= texts.isin(unpowered).to_numpy()
    return none


def read_swappable(columns: Columns, default: bool) -> pd.Series:
    """A crew that cannot swap has driven in vain, so a word that is not understood counts as no."""
    if not columns.all("swappable"):
        return pd.Series(default, columns.grid.cells.index, dtype=bool)
    flags = words.each_distinct(columns.texts("swappable"), words.flag)
    if len(unread := flags.index[flags == "?"]):
        columns.grid.warnings.append(
            f"swappable is neither yes nor no in {columns.grid.counted_in} {listed(unread)}, "
            "and counts as no."
        )
    return (flags == "yes") | ((flags == "") & default)

"""What kind each vehicle is, and whether it has a battery at all."""

import numpy as np
import pandas as pd

from ...wording import counted, listed
from ..cells import words
from ..columns.matching import Columns

KIND = pd.CategoricalDtype([*words.KINDS, "unknown"])


def read_kinds(columns: Columns) -> pd.Series:
    """The first column that tells: a type id is "2" in one feed and "voi_scooter" in another."""
    kinds = pd.Series("unknown", columns.grid.cells.index, dtype=KIND)
    for column in columns.candidates("kind"):
        if not (unknown := kinds == "unknown").any():
            break
        found = words.map_distinct(columns.grid.cells[column.label], words.kind).astype(KIND)
        if (unknown & (found != "unknown")).any():
            kinds = kinds.where(~unknown, found)
            columns.use("kind", column)
    return kinds


def warn_of_unknown_kinds(columns: Columns, kinds: pd.Series) -> None:
    if columns.candidates("kind") and (count := (kinds == "unknown").sum()):
        texts = columns.grid.cells[columns.candidates("kind")[0].label][kinds == "unknown"]
        columns.grid.warnings.append(
            f"{counted(count, 'vehicle')} of unknown kind ({listed(map(repr, texts.unique()), 3)}) "
            "will be collected like scooters."
        )


def without_battery(columns: Columns) -> np.ndarray:
    """Pedal bikes often report a charge of 0."""
    cells, no_battery = columns.grid.cells, np.zeros(len(columns.grid.cells), bool)
    found = [columns.use("propulsion", column) for column in columns.candidates("propulsion")]
    for texts in [*found, *(cells[label] for label in columns.used.get("kind", ()))]:
        if unpowered := list(filter(words.has_no_battery, texts.unique())):
            no_battery |= texts.isin(unpowered).to_numpy()
    return no_battery


def read_swappable(columns: Columns, default: bool) -> pd.Series:
    """A crew that cannot swap has driven in vain, so a word that is not understood counts as no."""
    if not columns.candidates("swappable"):
        return pd.Series(default, columns.grid.cells.index, dtype=bool)
    flags = words.map_distinct(columns.texts("swappable"), words.flag)
    if len(unread := flags.index[flags == "?"]):
        columns.grid.warnings.append(
            f"swappable is neither yes nor no in {columns.grid.row_noun} {listed(unread)}, "
            "and counts as no."
        )
    return (flags == "yes") | ((flags == "") & default)

"""The untyped table that every format's reader returns: named columns of text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import InputError
from ..limits import MAX_COLUMNS

Scale = Literal["fraction", "percent"]


class CutRow(NamedTuple):
    """An export's last row, in the middle of which the file ends."""

    number: int
    cells: list[str]
    ends_in_mid_cell: bool = True


@dataclass
class Grid:
    name: str
    format: str
    cells: pd.DataFrame
    """Trimmed text, "" where blank. The index is each row's line, row or record number."""
    row_noun: Literal["line", "row", "record"]
    broken: dict[int, str] = field(default_factory=dict)
    """The text of each row that could not be split into cells."""
    short_rows: dict[int, int] = field(default_factory=dict)
    """The number of cells in each row of a CSV that has fewer than the header."""
    unterminated_row: int | None = None
    """The number of a CSV's last line, if that has no line end."""
    cut_row: CutRow | None = None
    time: str = ""
    """The feed's own timestamp."""
    operator: str = ""
    """The name that the feed gives itself."""
    may_be_empty: bool = False
    """Whether a grid without rows means that there are no vehicles, and not a truncated file."""
    standard_scale: Scale | None = None
    """The battery scale that the format prescribes. It is used only if the values are ambiguous."""
    crs: str | None = None
    """The coordinate reference system that a GeoJSON file states."""
    superseded: set[str] = field(default_factory=set)
    """Columns that the format's standard ones replace. They are read only if stated."""
    scales: set[Scale] = field(default_factory=set)
    """The battery scales that were found, one or more for several operators."""
    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def location(self, row: object) -> str:
        return f"{self.name}, {self.row_noun} {row}"

    def column(self, *names: str) -> pd.Series:
        """Return each row's first non-blank cell among these columns, or ""."""
        blank = pa.repeat(pa.scalar("", pa.large_string()), len(self.cells))
        cells = pd.Series(blank, self.cells.index, dtype="str")
        for name in reversed(names):
            if name in self.cells:
                cells = self.cells[name].where(self.cells[name] != "", cells)
        return cells


def make_cells(
    name: str,
    header: Sequence[str],
    columns: Iterable[Iterable[object]],
    row_numbers: Iterable[int],
) -> pd.DataFrame:
    """Build a grid's cells: trim them, and drop blank rows and repeats of the header."""
    check_width(len(header), name)
    labels: dict[str, None] = {}
    for title in header:
        label = title.strip()
        while label in labels:
            label += " "  # keeps duplicate labels distinct; matching ignores the space
        labels[label] = None
    texts = {label: _trimmed(column) for label, column in zip(labels, columns, strict=True)}
    cells = pd.DataFrame(texts).set_axis(pd.Index(row_numbers, dtype="int64"))
    for skipped_row in ([""] * len(header), [label.strip() for label in labels]):
        rows = np.ones(len(cells), bool)
        for label, text in zip(labels, skipped_row, strict=True):
            rows &= (cells[label] == text).to_numpy() if rows.any() else False
        cells = cells[~rows] if rows.any() else cells
    return cells


def _trimmed(column: Iterable[object]) -> pd.Series:
    texts = pd.Series(column, dtype="str").fillna("")
    # Trimming copies every cell, and most columns hold no space or non-ASCII byte at all.
    array = pa.array(texts)
    buffers = (chunk.buffers()[2] for chunk in getattr(array, "chunks", [array]))
    clean = all(np.frombuffer(data or b"", np.int8).min(initial=127) > ord(" ") for data in buffers)
    return texts if clean else texts.str.strip()


def cells_from_rows(name: str, header: Sequence[str], rows: dict[int, list[str]]) -> pd.DataFrame:
    """Build a grid's cells from numbered rows, padding those that omit trailing blanks."""
    columns = (
        [row[i] if i < len(row) else "" for row in rows.values()] for i in range(len(header))
    )
    return make_cells(name, header, columns, list(rows))


def check_width(columns: int, name: str) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{name}: more than the limit of {MAX_COLUMNS:,} columns. Export one vehicle to a row."
        )

"""Read Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from contextlib import suppress
from dataclasses import replace

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from ...errors import InputError
from ...limits import check_cells, check_size
from ...wording import listed
from ..columns.matching import Vocabulary
from ..file import File
from ..grid import Grid, cells_from_rows
from .delimited import MAX_TITLE_ROWS, read_delimited

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
MAX_SPARSE_CELLS = 9_000_000  # each takes 32 bytes, even if empty
Rows = dict[int, list[str]]
"""The non-blank rows, by row number."""


def read_workbook(file: File, vocabulary: Vocabulary) -> Grid:
    """Read the worksheet, from the header row in it, that has the most known column names."""
    grids = {
        title: _table_in(file.name, title, rows, vocabulary)
        for title, rows in _worksheets(file).items()
        if rows
    }
    if not grids:
        raise InputError(f"{file.name}: the workbook is empty. Export it again.")
    scores = {title: vocabulary.header_score(grid.cells.columns) for title, grid in grids.items()}
    title = max(scores, key=scores.__getitem__)
    if tied := [other for other in scores if other != title and scores[other] == scores[title]]:
        grids[title].warnings.append(
            f"Only the worksheet '{title}' was read, not {listed(tied)}. "
            "Save each as its own file to use them all."
        )
    return grids[title]


def _table_in(name: str, title: str, rows: Rows, vocabulary: Vocabulary) -> Grid:
    start = max(
        list(rows)[:MAX_TITLE_ROWS],
        key=lambda n: (vocabulary.header_score(rows[n]), sum(map(bool, rows[n])), -n),
    )
    below = {number: row for number, row in rows.items() if number > start}
    grid = Grid(name, "Excel", cells_from_rows(name, rows[start], below), "row")
    grid.guesses.append(f"worksheet '{title}', header on row {start}")
    if all(sum(map(bool, row)) == 1 for row in rows.values()):  # a CSV, pasted into one column
        text = "".join("".join(rows.get(n, ())) + "\n" for n in range(1, max(rows) + 1))
        with suppress(InputError):
            split = read_delimited(name, text, vocabulary, lenient=False)
            guesses = [f"worksheet '{title}', all in one column", *split.guesses]
            return replace(split, format="Excel", row_noun="row", guesses=guesses)
    return grid


def _worksheets(file: File) -> dict[str, Rows]:
    try:
        if file.data.startswith(SIGNATURES[0]):
            _check_extent(zipfile.ZipFile(io.BytesIO(file.data)), file.name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        return {title: _rows(book.get_sheet_by_name(title)) for title in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, NotImplementedError, UnicodeError):
        raise InputError(
            f"{file.name}: not a readable workbook. Unzip it, or save it again without a password."
        ) from None


def _rows(sheet: CalamineSheet) -> Rows:
    rows = enumerate(sheet.iter_rows() if sheet.start else (), 1)
    return {n: list(map(_as_text, row)) for n, row in rows if row.count("") < len(row)}


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a huge sparse worksheet: calamine allocates every cell up to the farthest used one."""
    check_size(sum(member.file_size for member in archive.infolist()), name)
    for member in filter(re.compile(r"worksheets/[^/]+\.xml$").search, archive.namelist()):
        filled = FILLED_CELL.findall(archive.read(member))
        column = max({(len(ref), ref) for ref, _ in filled}, default=(1, b"A"))[1]
        width = sum(26**power * (letter - 64) for power, letter in enumerate(column[::-1]))
        height = max((int(row) for _, row in filled), default=0)
        if width * height > max(MAX_SPARSE_CELLS, 10 * len(filled)):
            raise InputError(
                f"{name}: a stray cell stretches a worksheet to row {height:,} and column "
                f"{column.decode()}, past the limit for empty cells. Delete what lies outside "
                "the table."
            )
        check_cells(height, width, name)


def _as_text(cell: object) -> str:
    # Excel keeps 15 digits; more would only show the noise of its formulas.
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)

"""Excel and OpenDocument workbooks."""

import io
import zipfile

from python_calamine import CalamineError, CalamineWorkbook

from ...errors import InputError
from ...limits import check_size
from ...wording import listed
from ..fields.names import Vocabulary
from ..file import File
from ..grid import Grid, cells_below
from .delimited import TITLE_ROWS

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_workbook(file: File, vocabulary: Vocabulary) -> Grid:
    """The worksheet, and the header row in it, with the most known names."""
    worksheets = _worksheets(file)
    headers = {
        title: max(
            (len(vocabulary.fields_in(row)), sum(map(bool, row)), -index)
            for index, row in enumerate(rows[:TITLE_ROWS])
        )
        for title, rows in worksheets.items()
        if rows
    }
    if not headers:
        raise InputError(f"{file.name}: the workbook is empty. Export it again.")
    title = max(headers, key=lambda title: headers[title][0])
    rows, start = worksheets[title], -headers[title][2]
    cells = cells_below(file.name, rows[start], dict(enumerate(rows[start + 1 :], start + 2)))
    grid = Grid(file.name, "Excel", cells, "row")
    grid.guesses.append(f"worksheet '{title}', header on row {start + 1}")
    if alike := [
        t for t, header in headers.items() if t != title and header[0] == headers[title][0]
    ]:
        grid.warnings.append(
            f"Only the worksheet '{title}' was read, not {listed(alike)}. "
            "Save each as its own file to use them all."
        )
    return grid


def _worksheets(file: File) -> dict[str, list[list[str]]]:
    try:
        if file.data.startswith(SIGNATURES[0]):
            members = zipfile.ZipFile(io.BytesIO(file.data)).infolist()
            check_size(sum(member.file_size for member in members), file.name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        return {
            title: [
                [_as_text(cell) for cell in row]
                for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            ]
            for title in book.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError):
        raise InputError(
            f"{file.name}: not a readable workbook. Unzip it, or save it again without a password."
        ) from None


def _as_text(cell: object) -> str:
    # Excel keeps 15 digits; more would only show the noise of its formulas.
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)

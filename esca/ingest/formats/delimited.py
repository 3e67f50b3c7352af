"""Read CSV as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from ...errors import InputError
from ...limits import MAX_LOOSE_VALUES, check_cells, check_count
from ..columns.matching import Vocabulary
from ..grid import CutRow, Grid, cells_from_rows, check_width, make_cells
from .text import ends_in_mid_line
from .truncation import mark_cut_row

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
MAX_TITLE_ROWS, GOOD_SCORE = 50, 6


class Header(NamedTuple):
    labels: list[str]
    separator: str
    line: int
    end: int


def read_delimited(
    name: str, text: str, vocabulary: Vocabulary, *, lenient: bool, is_export: bool = False
) -> Grid:
    """If `lenient`, a stray quotation mark makes its line a broken row, and is not an error."""
    header = _find_header(name, text, vocabulary)
    body = text[header.end :]
    data = body.encode()
    lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
    check_cells(lines, len(header.labels), name)
    cells = _read_with_arrow(name, data, header, lines + (not body.endswith("\n")))
    del data
    if cells is None:
        grid, last = _read_with_csv_module(name, body, header, lenient, is_export)
    else:
        grid = Grid(name, "CSV", cells, "line")
        last = header.line + lines + 1, _cells_of(body[body.rfind("\n") + 1 :], header)
    if ends_in_mid_line(body):
        grid.unterminated_row = header.line + lines + 1
        if is_export and not grid.cut_row:
            mark_cut_row(grid, *last, header.separator, quoted=body.endswith('"'))
    grid.guesses.append(f"{SEPARATORS[header.separator]}-separated, header on line {header.line}")
    return grid


def _cells_of(text: str, header: Header) -> list[str]:
    """Split one row into cells, even if its last quotation mark is never closed."""
    with suppress(csv.Error):
        return next(csv.reader([text], delimiter=header.separator, skipinitialspace=True), [])
    return []


def _find_header(name: str, text: str, vocabulary: Vocabulary) -> Header:
    """Find the line near the top, and the separator, that give the most known column names."""
    lines = io.StringIO(text[: 2**18], newline="\n").readlines()[:MAX_TITLE_ROWS]
    options, start = [], 0
    for number, line in enumerate(lines):
        for separator in SEPARATORS if line.strip() and not re.match(r'"?sep=', line) else ():
            reader = csv.reader(lines[number:], delimiter=separator, skipinitialspace=True)
            with suppress(csv.Error):
                labels = next(reader)
                check_width(len(labels), name)
                end = start + sum(map(len, lines[number : number + reader.line_num]))
                options.append(Header(labels, separator, number + reader.line_num, end))
        if any(
            vocabulary.header_score(h.labels) >= GOOD_SCORE for h in options[-len(SEPARATORS) :]
        ):
            break
        start += len(line)
    if not options:
        raise InputError(f"{name}: no header was found. Export it again, with column names.")

    def rank(header: Header) -> tuple[int, ...]:
        has_numbers = any(re.search(r"\d\.\d", label) for label in header.labels)
        is_heading = len(header.labels) > 1 and not has_numbers
        return vocabulary.header_score(header.labels), is_heading, len(header.labels), -header.line

    return max(options, key=rank)


def _read_with_arrow(name: str, data: bytes, header: Header, lines: int) -> pd.DataFrame | None:
    """The fast path. Return None unless each line is certainly exactly one row."""
    quoted = b'"' in data
    if not data or (quoted and (f'{header.separator} "'.encode() in data or data.count(b'"') % 2)):
        return None
    keys = [str(index) for index in range(len(header.labels))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=keys, block_size=2**23),
            pyarrow.csv.ParseOptions(delimiter=header.separator, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != lines:
        return None
    numbers = range(header.line + 1, header.line + 1 + len(table))
    return make_cells(name, header.labels, table.columns, numbers)


def _read_with_csv_module(
    name: str, body: str, header: Header, lenient: bool, is_export: bool
) -> tuple[Grid, tuple[int, list[str]]]:
    """Return the grid, and the number and cells of the file's last row."""
    check_count(body.count(header.separator), MAX_LOOSE_VALUES, "cells in uneven rows", name)
    unpadded = re.sub(rf'" +(?={re.escape(header.separator)}|$)', '"', body, flags=re.M)
    lines, width = io.StringIO(unpadded).readlines(), len(header.labels)
    rows, misquoted = dict[int, list[str]](), dict[int, str]()
    number, row, cut_row = 0, None, None
    for index, row in _records(lines, header, lenient):
        number = header.line + 1 + index
        if row is None and is_export and (cells := _cut_inside_quotes(lines[index:], header)):
            misquoted[number], cut_row = lines[index], CutRow(number, cells)
            break
        if row is None and not lenient:
            raise InputError(
                f"{name}, line {number}: a quotation mark is misplaced or never closed. Correct it."
            )
        if row is None:
            misquoted[number] = lines[index]
        elif any(map(str.strip, row)) and not _is_comment(row, width):
            rows[number] = row
    last_row = number, row or []

    last = number if ends_in_mid_line(body) else 0
    named_width = max((i + 1 for i, label in enumerate(header.labels) if label.strip()), default=0)
    omits_blanks = any(len(row) < named_width for number, row in rows.items() if number != last)
    broken = {
        number: header.separator.join(row)
        for number, row in rows.items()
        if any(map(str.strip, row[width:]))
        or (number == last and len(row) < named_width and not omits_blanks)
    }
    whole = {number: row for number, row in rows.items() if number not in broken}
    short = {number: len(row) for number, row in whole.items() if len(row) < named_width}
    table = cells_from_rows(name, header.labels, whole)
    return Grid(name, "CSV", table, "line", broken | misquoted, short, cut_row=cut_row), last_row


def _cut_inside_quotes(lines: list[str], header: Header) -> list[str]:
    """Return the cells of the file's last lines, if they are one row that ends in an open quote."""
    text = "".join(lines)
    row = _cells_of(text, header)
    is_open = text.count('"') % 2 and not (len(lines) == 1 and text.endswith("\n"))
    return row if is_open and not _spans_rows(row, header) else []


def _is_comment(row: list[str], width: int) -> bool:
    """Whether a row is a # comment, and not a vehicle whose id begins with #."""
    has_position = any(re.search(r"\d[.,]\d\d", cell) for cell in row[1:])
    return row[0].startswith("#") and len(row) < width and not has_position


def _records(
    lines: list[str], header: Header, lenient: bool
) -> Iterator[tuple[int, list[str] | None]]:
    """Yield each row with the index of its first line. The row is None if its quotes are wrong."""
    at = 0
    while at < len(lines):
        start, rest = at, (lines[index] for index in range(at, len(lines)))
        reader = csv.reader(rest, delimiter=header.separator, skipinitialspace=True, strict=True)
        with suppress(csv.Error):
            for row in reader:
                if lenient and _spans_rows(row, header):
                    break
                yield at, row
                at = start + reader.line_num
        if at < len(lines):
            yield at, None
            at += 1


def _spans_rows(row: list[str], header: Header) -> bool:
    """Whether two stray quotation marks have joined all the lines between them into one cell."""
    separators = len(header.labels) - 1
    return any("\n" in cell and cell.count(header.separator) >= separators for cell in row)

"""Decide whether a CSV export that lacks a final line end stops in the middle of a row.

Many whole files lack that line end, so the last row is compared with the rows above it.
"""

import re
from collections import Counter

import pandas as pd

from ..cells import words
from ..cells.labels import mentions
from ..grid import CutRow, Grid
from ..manual_tables import COORDINATE, TOTALS

FOOTER_WORDS = f"{TOTALS} end eof trailer footer count rows records generated exported"
NUMBER, UNKNOWN_TIMES = re.compile(r"-?\d+(?:[.,](\d+))?"), {"0", "-1"}
POSITION = re.compile(r"\d[.,]\d.*\d[.,]\d|°")
SAMPLE_ROWS, MIN_DIGITS, MIN_ROWS_FOR_DECIMALS, MISSING_DECIMALS = 2000, 6, 5, 3


def mark_cut_row(grid: Grid, number: int, row: list[str], separator: str, *, quoted: bool) -> None:
    """Set `grid.cut_row` if this last row is cut off. `quoted` says that it ends in a closed quote.

    A row that lacks cells becomes a broken row. A row that has them all loses only its last cell.
    """
    row, labels = [cell.strip() for cell in row], list(grid.cells.columns)
    above = grid.cells[grid.cells.index < number]
    header = [label.strip() for label in labels]
    if not any(row) or len(row) > len(labels) or row == header or _is_footer(row, above):
        return
    label = labels[len(row) - 1]
    is_partial = not quoted and _is_partial(row[-1], above[label])
    if any(header[len(row) :]) and not _omits_blanks(grid, len(row), above):
        grid.cells = above
        grid.broken[number] = separator.join(row)
    elif not is_partial:
        return
    elif number in grid.cells.index:
        grid.cells.loc[number, label] = ""
    grid.cut_row = CutRow(number, row, is_partial)


def _is_footer(row: list[str], above: pd.DataFrame) -> bool:
    """Whether the row is a total or a remark, judging by the first column that is never blank."""
    vehicles = _rows_with_positions(above)
    filled = [i for i, label in enumerate(vehicles) if (vehicles[label] != "").all()]
    if vehicles.empty or not filled:
        return False
    if filled[0] >= len(row):
        return any(" " in cell or mentions(cell, FOOTER_WORDS) for cell in row)
    cell, column = row[filled[0]], vehicles.iloc[:, filled[0]]
    if not cell:
        return filled[0] < len(row) - 1
    if row == [str(len(above))]:
        return True
    if column.str.startswith(cell).any():
        return False
    if mentions(cell, FOOTER_WORDS):
        return True
    is_prose = " " in cell and len(cell) > column.str.len().max()
    is_foreign = not set(_shape(cell)) <= set(_shape("".join(column)))
    return (is_prose or is_foreign) and not any(re.search(COORDINATE, other) for other in row[1:])


def _omits_blanks(grid: Grid, width: int, above: pd.DataFrame) -> bool:
    """Whether other vehicles' rows are as short, because trailing blank cells are left out."""
    short = {n: cells for n, cells in grid.short_rows.items() if cells <= width}
    rows = above[above.index.isin(list(short))]
    is_usual = width > 1 and sum(short[number] == width for number in rows.index) > 1
    return is_usual or not _rows_with_positions(rows).empty


def _rows_with_positions(cells: pd.DataFrame) -> pd.DataFrame:
    sample = cells.iloc[-SAMPLE_ROWS:]
    return sample.loc[[bool(POSITION.search(" ".join(row))) for row in sample.to_numpy()]]


def _is_partial(cell: str, column: pd.Series) -> bool:
    """Whether the cell is only the beginning of a value like the column's others."""
    if column.empty or (column == cell).any():
        return False
    others = [other for other in column.iloc[-SAMPLE_ROWS:] if other]
    return not cell or any(
        test(cell, others) for test in (_lacks_digits, _lacks_decimals, _lacks_ending)
    )


def _lacks_digits(cell: str, others: list[str]) -> bool:
    """Whether it begins like the column's times or long ids, but is shorter than all of them."""
    shapes = {_shape(other) for other in set(others) - UNKNOWN_TIMES if re.search(r"\d", other)}
    if (
        not shapes
        or cell in UNKNOWN_TIMES
        or any(re.fullmatch(r"-?9{1,3}[.,]9+", s) for s in shapes)
    ):
        return False
    return all(len(cell) < len(s) and s.count("9") >= MIN_DIGITS for s in shapes) and all(
        any(s[index] == kind for s in shapes) for index, kind in enumerate(_shape(cell))
    )


def _lacks_decimals(cell: str, others: list[str]) -> bool:
    """Whether it is a number with too few decimals: 0.5 among 0.40 and 0.75, or 11 among 11.5204.

    A whole number among whole numbers is never suspected, since 5 may be 5 as well as 55 cut off.
    """
    decimals = [found[1] or "" for other in others if (found := NUMBER.fullmatch(other))]
    if not (own := NUMBER.fullmatch(cell)) or len(decimals) < MIN_ROWS_FOR_DECIMALS:
        return False
    lengths = set(map(len, decimals))
    is_padded = len(lengths) == 1 and any(digits.endswith("0") for digits in decimals)
    return min(lengths) - len(own[1] or "") >= (1 if is_padded else MISSING_DECIMALS)


def _lacks_ending(cell: str, others: list[str]) -> bool:
    """Whether it stops inside a word or notation that the column repeats: Fals, 40. or POINT (8."""
    own, patterns = _pattern(cell), Counter(map(_pattern, others))
    if own in patterns or words.state(cell) not in ("", "?") or words.kind(cell) != "unknown":
        return False
    endings = {pattern for pattern, rows in patterns.items() if rows > 1 or len(others) == 1}
    if endings & {"true", "false"}:
        endings = (endings | {"true", "false"}) - {own}
    if NUMBER.fullmatch(cell) and any(NUMBER.fullmatch(pattern) for pattern in patterns):
        return False
    return any(pattern.startswith(own) for pattern in endings)


def _shape(text: str) -> str:
    """Replace each digit by 9 and each letter by a or A."""
    return "".join(
        "9" if c.isdigit() else "A" if c.isupper() else "a" if c.isalpha() else c for c in text
    )


def _pattern(text: str) -> str:
    """Replace each run of digits by one 9, in lower case."""
    return re.sub(r"\d+", "9", text.lower())

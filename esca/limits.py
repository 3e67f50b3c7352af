"""Limits on the size of input. Within them, reading an export needs under 4 GB."""

from .errors import InputError

MOST_BYTES = 2**28
MOST_ROWS = 3_000_000
MOST_CELLS = 25_000_000
MOST_LOOSE_VALUES = 12_000_000  # in JSON or an uneven CSV, where each becomes a Python object
MOST_LEVELS = 64
MOST_COLUMNS = 2000
MOST_PAGES = 2000
REMEDY = "Export one city and one snapshot at a time."


def check_size(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{name}: larger than the limit of {MOST_BYTES / 2**20:,.0f} MiB, unpacked. {REMEDY}"
        )


def check_count(count: int, most: int, things: str, name: str) -> None:
    if count > most:
        raise InputError(f"{name}: more than the limit of {most:,} {things}. {REMEDY}")


def check_cells(rows: int, columns: int, name: str) -> None:
    check_count(rows, MOST_ROWS, "rows", name)
    check_count(rows * columns, MOST_CELLS, "cells", name)

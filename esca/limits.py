"""Limits on the size of input. Within them, reading an export needs under 4 GB."""

from .errors import InputError

MAX_BYTES = 2**28
MAX_ROWS = 3_000_000
MAX_CELLS = 25_000_000
MAX_LOOSE_VALUES = 12_000_000  # in JSON or an uneven CSV, where each becomes a Python object
MAX_LEVELS = 64
MAX_COLUMNS = 2000
MAX_PAGES = 2000
REMEDY = "Export one city and one snapshot at a time."


def check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name}: larger than the limit of {MAX_BYTES / 2**20:,.0f} MiB, unpacked. {REMEDY}"
        )


def check_count(count: int, most: int, things: str, name: str) -> None:
    if count > most:
        raise InputError(f"{name}: more than the limit of {most:,} {things}. {REMEDY}")


def check_cells(rows: int, columns: int, name: str) -> None:
    check_count(rows, MAX_ROWS, "rows", name)
    check_count(rows * columns, MAX_CELLS, "cells", name)

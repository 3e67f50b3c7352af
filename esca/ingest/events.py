"""Read the events file. People type it and append to it at any time, so bad rows are skipped."""

import codecs
import re
from datetime import datetime

import pandas as pd

from ..wording import counted, listed
from .cells import words
from .cells.times import TIME, TimeParser
from .columns.matching import Columns, Vocabulary
from .columns.vocabulary import EVENTS
from .fields.snapshots import time_texts
from .file import File
from .formats.detection import read_grid
from .formats.text import BOMS, decode

REPORTS = {
    "time": TIME, "latest": TIME, "charger_id": "str", "event": "str", "operator": "str",
    "vehicle_id": "str", "line": "int64", "finished": bool, "report_id": "str", "undoes": "str",
}  # fmt: skip
FAULTS = {
    "cells": "the cells do not match the header's",
    "time": "the time cannot be read, or could be two dates; write it as 2026-08-05 21:40",
    "charger": "charger_id is missing",
    "event": "the event is none of accepted, collected, swapped, missing, declined and released",
}


def no_reports() -> pd.DataFrame:
    return pd.DataFrame(columns=list(REPORTS)).astype(REPORTS)


def read_events(file: File, zone: str, now: datetime) -> tuple[pd.DataFrame, list[str]]:
    """Return the reports in time order, and warnings. An empty file needs no header."""
    file = _repaired(file)
    if len(file.data) < 16 and not decode(file)[0].strip():
        return no_reports(), []
    grid = read_grid([file], Vocabulary(EVENTS), lenient=True)
    columns = Columns(grid, Vocabulary(EVENTS), "Call exactly one column {field}.")
    reports = no_reports() if grid.cells.empty else _read_reports(columns, zone, now)

    # A short row may only omit trailing notes. If it lacks more, its cells may have shifted.
    needed = max((columns.labels.index(label) + 1 for label in columns.used_labels), default=0)
    blank = set(reports["line"][reports["vehicle_id"] == ""]) if grid.short_rows else set()
    short = [line for line, cells in grid.short_rows.items() if cells < needed or line in blank]
    bad, warnings = set[int](), []
    for fault, lines in {
        "cells": [*grid.broken, *short],
        "time": reports["line"][reports["time"].isna()],
        "charger": reports["line"][reports["charger_id"] == ""],
        "event": reports["line"][reports["event"] == "?"],
    }.items():
        if new := sorted(set(lines) - bad, reverse=True):
            bad.update(new)
            warnings.append(
                f"{grid.location(listed(new))}: {counted(len(new), 'row')} set aside, "
                f"as {FAULTS[fault]}."
            )
    reports = reports[~reports["line"].isin(bad)]
    reports = reports.drop_duplicates(["time", "charger_id", "event", "operator", "vehicle_id"])
    return reports.sort_values("time", kind="stable", ignore_index=True), warnings


def _read_reports(columns: Columns, zone: str, now: datetime) -> pd.DataFrame:
    column, grid = columns.required("time"), columns.grid
    parser = TimeParser(zone).for_unit(column.unit)
    time, latest = parser.read_intervals(time_texts(columns, column.label), now)
    return pd.DataFrame(
        {
            "time": time,
            "latest": latest,
            "charger_id": words.unwrap_ids(columns.texts("charger_id", required=True)),
            "event": words.map_distinct(columns.texts("event", required=True), words.event),
            "operator": words.map_distinct(columns.texts("operator"), str.lower),
            # A blank means the whole tour, so an unrecognised column must not pass for blanks.
            "vehicle_id": words.unwrap_ids(columns.texts("vehicle_id", required=True)),
            "line": grid.cells.index,
            "finished": grid.cells.index != grid.unterminated_row,
            "report_id": "",
            "undoes": "",
        }
    ).astype(REPORTS)


def _repaired(file: File) -> File:
    """Repair a truncated character, a line in another encoding, or NUL bytes from a power cut."""
    data = file.data
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return File(file.name, data[: len(data) // 2 * 2])
    is_plain_text = re.match(rb"[^\x00-\x08\x0e-\x1f]*\n[^\x00]", data[:2000])
    if not is_plain_text or data.startswith((b"PAR1", *(set(BOMS) - {codecs.BOM_UTF8}))):
        return file
    text, _ = codecs.utf_8_decode(data.replace(b"\0", b""), "replace", False)
    in_a_code_page = "\ufffd" in text and text.replace("\ufffd", "").isascii()
    return File(file.name, data.replace(b"\0", b"") if in_a_code_page else text.encode())

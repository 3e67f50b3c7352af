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
    "received_at": TIME, "stop_id": "str", "reason": "str",
}  # fmt: skip
STOP_ID = r"\d{8}T\d{6}Z-"
FAULTS = {
    "cells": "the cells do not match the header's",
    "time": "the time cannot be read, or could be two dates; write it as 2026-08-05 21:40",
    "charger": "charger_id is missing",
    "event": "the event is none of " + listed(dict.fromkeys(words.EVENTS.values()), 20),
}


def no_reports() -> pd.DataFrame:
    return pd.DataFrame(columns=list(REPORTS)).astype(REPORTS)


def with_report_defaults(reports: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that only the portal fills in, or that an earlier release did not store."""
    blanks = dict.fromkeys(["report_id", "undoes", "stop_id", "reason"], "")
    times = dict.fromkeys(["latest", "received_at"], reports["time"])
    defaults = blanks | times | {"line": 0, "finished": True}
    missing = {name: value for name, value in defaults.items() if name not in reports}
    return reports.assign(**missing)[list(REPORTS)].astype(REPORTS)


def read_events(file: File, zone: str, now: datetime) -> tuple[pd.DataFrame, list[str]]:
    """Return the reports in time order, and warnings. An empty file needs no header."""
    file = _repaired(file)
    if len(file.data) < 16 and not decode(file)[0].strip():
        return no_reports(), []
    grid = read_grid([file], Vocabulary(EVENTS), lenient=True)
    columns = Columns(grid, Vocabulary(EVENTS), "Call exactly one column {field}.")
    reports = no_reports() if grid.cells.empty else _read_reports(columns, zone, now)

    # A short row may only omit trailing notes. If it lacks more, its cells may have shifted.
    optional = {label for field in ("stop_id", "reason") for label in columns.used.get(field, ())}
    labels = set(columns.used_labels) - optional
    needed = max((columns.labels.index(label) + 1 for label in labels), default=0)
    blank = (
        set(reports["line"][reports["vehicle_id"] + reports["stop_id"] == ""])
        if grid.short_rows
        else set()
    )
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
    reports = reports.drop_duplicates(
        ["time", "charger_id", "event", "operator", "vehicle_id", "stop_id"]
    )
    return reports.sort_values("time", kind="stable", ignore_index=True), warnings


def _read_reports(columns: Columns, zone: str, now: datetime) -> pd.DataFrame:
    column, grid = columns.required("time"), columns.grid
    parser = TimeParser(zone).for_unit(column.unit)
    time, latest = parser.read_intervals(time_texts(columns, column.label), now)
    stop_ids = columns.texts("stop_id")
    reports = pd.DataFrame(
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
            # A column of that name may hold an app's own numbers, which name no stop of esca's.
            "stop_id": stop_ids.where(stop_ids.str.match(STOP_ID), ""),
            "reason": words.map_distinct(columns.texts("reason"), words.missing_reason),
        }
    )
    return with_report_defaults(reports)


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

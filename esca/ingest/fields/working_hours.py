"""Combine the roster's columns of days and hours into each person's week."""

import re
from collections import Counter, defaultdict
from contextlib import suppress

import pandas as pd

from ...wording import listed
from ...working_hours import NEVER, as_hours
from ..cells import words
from ..cells.hours import (
    DAY_MIN,
    EVERY_DAY,
    WHOLE_DAY,
    Entry,
    Unreadable,
    day_words,
    read_entries,
)
from ..cells.labels import mentions
from ..cells.numbers import NULL_TEXTS
from ..cells.weekdays import language_counts
from ..columns.strict import StrictColumns
from .hours_columns import HOURS, START, Source, find_sources

DURATION = r"1?\d([.,]\d+)?( ?- ?(\d|1[0-2]))?"
EXAMPLE = '"Mon-Fri" and "21:00-02:00", or "9pm-1am"'
WORKING_WEEK = 5


def read_working_hours(columns: StrictColumns, ids: pd.Series) -> pd.Series:
    """Return each row's `hours`. A row that cannot be read is off duty, with a warning."""
    grid, read = columns.grid, _readable_sources(columns)
    if not read:
        return grid.column()
    with_column = {day for source, _ in read for day in source.days or ()}
    if 0 < len(with_column) < WORKING_WEEK:
        grid.warnings.append(
            f"Only {len(with_column)} days of the week have a column. The others count as days off."
        )
    entries = {row: list[Entry]() for row in ids.index}
    unreadable = defaultdict[int, list[str]](list)
    for source, cells in read:
        columns.used.setdefault("hours", []).extend(source.labels)
        for row, cell in cells.items():
            if cell is None:
                unreadable[row] += source.labels
            entries[row] += cell or []
    if rows := sorted(unreadable):
        labels = dict.fromkeys(f"'{label.strip()}'" for row in rows for label in unreadable[row])
        grid.warnings.append(
            f"The working hours in {grid.row_noun} {listed(rows, 30)} cannot be read (column "
            f"{listed(labels)}), which puts {listed(ids[rows], 30)} off duty. Write them as in "
            f"{EXAMPLE}."
        )
    hours = [
        NEVER if row in unreadable else _week(entries[row], bool(with_column)) for row in ids.index
    ]
    return pd.Series(hours, ids.index, dtype="str")


def _week(entries: list[Entry], has_weekday_columns: bool) -> str:
    """Combine a row's entries. Hours without days apply to the days that have no hours."""
    complete = [(days, spans) for days, spans in entries if days and spans]
    named = [days for days, spans in entries if days is not None and not spans]
    spans = [span for days, spans in entries if days is None for span in spans or ()]
    is_every_day = not named and not has_weekday_columns and (spans or not complete)
    if frozenset() in named and not has_weekday_columns:
        return NEVER
    other_days = EVERY_DAY if is_every_day else frozenset().union(*named)
    other_days = other_days.difference(*(days for days, _ in complete))
    return as_hours(
        (day * DAY_MIN + start, day * DAY_MIN + end)
        for days, shifts in (*complete, (other_days, spans or [WHOLE_DAY]))
        for day in days
        for start, end in shifts
    )


def _readable_sources(
    columns: StrictColumns,
) -> list[tuple[Source, dict[int, list[Entry] | None]]]:
    """Read the cells by row, with None for an unreadable one. Leave out what holds no hours."""
    sources = _with_crosses_blank(list(find_sources(columns)))
    read = [(source, _read(source)) for source in sources]
    # Numbers under weekdays are a time sheet, unless they are all 0 or 1.
    of_weekdays = {text for source in sources if source.days for text in source.texts if text}
    is_time_sheet = all(map(str.isdigit, of_weekdays)) and not of_weekdays <= {"0", "1"}
    says_when = [source for source, cells in read if _says_when(source, cells)]
    uses_weekdays = any(source.days for source in says_when) and not is_time_sheet
    kept = {source.labels for source in says_when}
    return [one for one in read if (uses_weekdays if one[0].days else one[0].labels in kept)]


def _with_crosses_blank(sources: list[Source]) -> list[Source]:
    """Blank each x that means no: one beside a tick, or in a row of nothing else among ticks."""
    if not (by_day := [source.texts for source in sources if source.days]):
        return sources
    table = pd.concat(by_day, axis=1)
    has_tick = table.map(lambda text: text[:1] in [*words.TICKS]).any(axis=1)
    means_no = has_tick | (has_tick.any() & table.isin(["x", "X"]).all(axis=1))
    return [
        source._replace(texts=source.texts.mask(means_no & source.texts.isin(["x", "X"]), ""))
        if source.days
        else source
        for source in sources
    ]


def _says_when(source: Source, cells: dict[int, list[Entry] | None]) -> bool:
    """Whether some cell gives days or hours. Single letters may be codes, such as D for day."""
    filled = source.texts[source.texts != ""]
    if not source.days and filled.str.fullmatch(DURATION).all() and filled.str.isdigit().any():
        return False  # numbers of hours, such as "4" and "6-8"
    return any(
        entry.days or entry.spans
        for row, cell in cells.items()
        if source.days or len(source.texts[row]) > 1
        for entry in cell or ()
    )


def _read(source: Source) -> dict[int, list[Entry] | None]:
    distinct = [text for text in source.texts.unique() if text]
    languages = language_counts(word for text in distinct for word in day_words(text))
    cells: dict[str, list[Entry] | None] = dict.fromkeys(distinct)
    is_of_days = not any(mentions(label, f"{HOURS} {START}") for label in source.labels)
    for text in distinct:
        with suppress(Unreadable):
            if source.days:
                cells[text] = _weekday_entries(text, source.days)
            elif not (is_of_days and re.fullmatch(r"[\d\s,-]+", text)):  # "1-7" is no time of day
                cells[text] = read_entries(text, languages)
    return {row: cells[text] for row, text in source.texts.items() if text}


def _weekday_entries(text: str, days: frozenset[int]) -> list[Entry]:
    if text.lower() in NULL_TEXTS or not text.strip("-–— "):
        return []
    if (answer := words.flag(text)) != "?":
        return [Entry(days)] if answer == "yes" else []
    entries = read_entries(text, Counter()) or [Entry()]
    if any(entry.days for entry in entries):
        raise Unreadable
    return [Entry(days, entry.spans) for entry in entries if entry.days is None]

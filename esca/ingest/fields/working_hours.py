"""Find the roster's columns of days and hours, and combine them into each person's week."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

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
    as_clock,
    day_words,
    read_entries,
)
from ..cells.labels import mentions, words_in
from ..cells.numbers import NULL_TEXTS
from ..cells.weekdays import are_initials, language_counts
from ..columns.strict import StrictColumns

DAYS_OR_HOURS = (
    "day? *days hour? shift* schedule* time? availab* when working *tage *zeit *zeiten *schicht* "
    "*stunden verfugbar* jour? horaire? heures disponib* dia? horario? horas turn? turnos giorn? "
    "orari? ore *dagen *uren *tijden dienst* beschikbaar* dni godziny"
)
START = (
    "start* *beginn* begin* anfang from von ab debut inicio desde entrada inizio dalle van "
    "on_time time_on clock_in time_in earliest"
)
END = (
    "end* *ende finish* until till to bis fin hasta salida fim fine alle tot eind* off_time "
    "time_off clock_out time_out latest"
)
OTHER_MEANINGS = (
    "off rest holiday* not no un* frei* urlaub* repos libre? descanso break pause lunch last "
    "worked per week month* max* total drop* date hire* contract* call* contact"
)
EXAMPLE = '"Mon-Fri" and "21:00-02:00", or "9pm-1am"'
WORKING_WEEK = 5
Days = frozenset[int] | None


class _Source(NamedTuple):
    """One column of days or hours, or a start column with its end column."""

    labels: tuple[str, ...]
    texts: pd.Series
    days: Days
    """The days that its header names."""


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
) -> list[tuple[_Source, dict[int, list[Entry] | None]]]:
    """Read the cells by row, with None for an unreadable one. Leave out what holds no hours."""
    sources = list(_sources(columns))
    of_weekdays = [text for source in sources if source.days for text in source.texts if text]
    has_ticks = any(text[0] in words.TICKS for text in of_weekdays)
    read = [(source, _read(source, has_ticks=has_ticks)) for source in sources]
    # Numbers under weekdays are a time sheet, unless they are all 0 or 1.
    is_time_sheet = all(map(str.isdigit, of_weekdays)) and not {*of_weekdays} <= {"0", "1"}
    says_when = [source for source, cells in read if _says_when(source, cells)]
    uses_weekdays = any(source.days for source in says_when) and not is_time_sheet
    kept = {source.labels for source in says_when}
    return [one for one in read if (uses_weekdays if one[0].days else one[0].labels in kept)]


def _says_when(source: _Source, cells: dict[int, list[Entry] | None]) -> bool:
    """Whether some cell gives days or hours. Single letters may be codes, such as D for day."""
    return any(
        entry.days or entry.spans
        for row, cell in cells.items()
        if source.days or len(source.texts[row]) > 1
        for entry in cell or ()
    )


def _read(source: _Source, *, has_ticks: bool) -> dict[int, list[Entry] | None]:
    distinct = [text for text in source.texts.unique() if text]
    languages = language_counts(word for text in distinct for word in day_words(text))
    cells: dict[str, list[Entry] | None] = dict.fromkeys(distinct)
    for text in distinct:
        with suppress(Unreadable):
            if source.days:
                cells[text] = _weekday_entries(text, source.days, has_ticks=has_ticks)
            else:
                cells[text] = read_entries(text, languages)
    return {row: cells[text] for row, text in source.texts.items() if text}


def _weekday_entries(text: str, days: frozenset[int], *, has_ticks: bool) -> list[Entry]:
    is_cross = has_ticks and text.lower() == "x"  # among ticks, an x means no
    if is_cross or text.lower() in NULL_TEXTS or not text.strip("-–— "):
        return []
    if (answer := words.flag(text)) != "?":
        return [Entry(days)] if answer == "yes" else []
    entries = read_entries(text, Counter()) or [Entry()]
    if any(entry.days for entry in entries):
        raise Unreadable
    return [Entry(days, entry.spans) for entry in entries if entry.days is None]


def _sources(columns: StrictColumns) -> Iterator[_Source]:
    cells = columns.grid.cells
    labels = [label for label in columns.labels if label not in columns.used_labels]
    days_of = _days_in_headers(labels)
    starts, ends = defaultdict[Days, list[str]](list), defaultdict[Days, list[str]](list)
    for label in labels:
        name, days = " ".join(words_in(label)), days_of.get(label)
        if mentions(name, OTHER_MEANINGS) > mentions(name, "off_time time_off until"):
            continue
        is_start, is_end = mentions(name, START), mentions(name, END)
        if bool(is_start) != bool(is_end) and not (days and _is_only_days(label)):
            if _has_a_time(cells[label]):
                (starts if is_start else ends)[days].append(label)
        elif days or is_start or mentions(name, DAYS_OR_HOURS):
            yield _Source((label,), cells[label], days)
    for days in starts:
        for start, end in zip(starts[days], ends[days], strict=False):
            first, last = _clocks(cells[start]), _clocks(cells[end])
            # Two equal cells, such as "off" twice, are read as one.
            is_word = (first == last) | ((last == "") & ~first.str.contains(r"\d"))
            yield _Source((start, end), first.where(is_word, first + "-" + last), days)


def _clocks(texts: pd.Series) -> pd.Series:
    filled = texts[texts != ""]
    # "0.30" may be half past midnight, so a fraction of a day needs some other number of digits.
    is_fraction = filled.str.fullmatch(r"0([.,]\d+)?|1([.,]0+)?").all() and (
        filled.str.fullmatch(r"0[.,](\d|\d{3,}|25|[6-9]\d)").any()
    )
    return texts.map(lambda text: as_clock(text, is_fraction=bool(is_fraction))).astype("str")


def _has_a_time(texts: pd.Series) -> bool:
    for text in _clocks(texts).unique():
        with suppress(Unreadable):
            return bool(read_entries(f"{text}-23:57", Counter()))
    return False


def _words_besides_role(label: str) -> str:
    role = f"{START} {END} {DAYS_OR_HOURS} work works"
    kept = (w for w in label.replace("_", " ").split() if not mentions(w, role) or _is_only_days(w))
    return " ".join(kept)


def _is_only_days(text: str) -> bool:
    with suppress(Unreadable):
        return any(entry.days for entry in read_entries(text, Counter()))
    return False


def _days_in_headers(labels: list[str]) -> dict[str, frozenset[int]]:
    """Return the days of each column that is named after some, such as "Mon" or "Sat start"."""
    initials = [label.strip().lower() for label in labels]
    for first in range(len(labels) - 6):
        if are_initials(initials[first : first + 7]):
            return {labels[first + day]: frozenset([day]) for day in range(7)}
    names = {label: _words_besides_role(label) for label in labels if len(label.strip()) > 1}
    languages = language_counts(word for name in names.values() for word in day_words(name))
    found: dict[str, frozenset[int]] = {}
    for label, name in names.items():
        with suppress(Unreadable):
            for entry in read_entries(name, languages) if day_words(name) else ():
                found |= {label: entry.days} if entry.days and not entry.spans else {}
    # A single column, such as "sex" or "Available Monday", is no weekly plan.
    return found if len(set(found.values())) > 1 else {}

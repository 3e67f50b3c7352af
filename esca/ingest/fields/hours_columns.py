"""Find the roster's columns of days and hours by their headers."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from ..cells.hours import (
    Unreadable,
    as_clock,
    day_words,
    read_entries,
)
from ..cells.labels import consists_of, mentions
from ..cells.weekdays import are_initials, language_counts
from ..columns.strict import StrictColumns

# A header must consist of these words, so that "pay day" and "weekly hours" are not taken.
DAYS = (
    "day? night? weekday? workday? tage wochentag? arbeitstag? einsatztag? jour? dia? giorn? dagen "
    "werkdagen dni"
)
HOURS = (
    "hour? shift? schedule time? availab* when zeit zeiten uhrzeit* arbeitszeit* einsatzzeit* "
    "schicht* dienst* stunden verfugbar* horaire? heure? disponib* horario? hora? turn? turnos "
    "orari? ore uren tijden werktijden beschikbaar* godziny"
)
START = (
    "start* begin* arbeitsbeginn schichtbeginn anfang from von ab debut inicio desde entrada "
    "inizio dalle van in on_time time_on earliest"
)
END = (
    "end? endtime endzeit ende arbeitsende schichtende finish* until till to bis fin hasta salida "
    "fim fine alle tot eind* out off_time time_off latest"
)
NEUTRAL = (
    "work* trabajo trabalho travail lavoro duty on charging clock usual regular preferred local of "
    "of_week of_the_week de del di de_la_semaine de_la_semana da_semana and which what can are do "
    "you your first second 1 2 3"
)
Days = frozenset[int] | None


class Source(NamedTuple):
    """One column of days or hours, or a start column with its end column."""

    labels: tuple[str, ...]
    texts: pd.Series
    days: Days
    """The days that its header names."""


def find_sources(columns: StrictColumns) -> Iterator[Source]:
    """Yield the unused columns whose headers suggest days or hours, with starts and ends paired."""
    cells = columns.grid.cells
    labels = [label for label in columns.labels if label not in columns.used_labels]
    days_of = _days_in_headers(labels)
    starts, ends = defaultdict[Days, list[str]](list), defaultdict[Days, list[str]](list)
    for label in labels:
        name, days = re.sub(r"\(.*\)", "", label), days_of.get(label)
        if not days and not consists_of(name, f"{DAYS} {HOURS} {START} {END} {NEUTRAL}"):
            continue
        is_start, is_end = mentions(name, START), mentions(name, END)
        if bool(is_start) != bool(is_end) and not (days and _is_only_days(label)):
            if _has_a_time(cells[label]):
                (starts if is_start else ends)[days].append(label)
        elif days or is_start or mentions(name, f"{DAYS} {HOURS}"):
            yield Source((label,), cells[label], days)
    for days in starts:
        for start, end in zip(starts[days], ends[days], strict=False):
            first, last = _clocks(cells[start]), _clocks(cells[end])
            # Two equal cells, such as "off" twice, are read as one.
            is_word = (first == last) | ((last == "") & ~first.str.contains(r"\d"))
            yield Source((start, end), first.where(is_word, first + "-" + last), days)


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
    """Return a header without words such as "start" or "hours"."""
    role = f"{START} {END} {DAYS} {HOURS} work*"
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
    # "Mon AM" names half a day, whose hours are not known.
    whole = [label for label in labels if len(label.strip()) > 1 and not mentions(label, "am pm")]
    names = {label: _words_besides_role(label) for label in whole}
    languages = language_counts(word for name in names.values() for word in day_words(name))
    found: dict[str, frozenset[int]] = {}
    for label, name in names.items():
        with suppress(Unreadable):
            for entry in read_entries(name, languages) if day_words(name) else ():
                found |= {label: entry.days} if entry.days and not entry.spans else {}
    # A single column, such as "sex" or "Available Monday", is no weekly plan.
    is_start_and_end = len(found) > 1 and all(mentions(x, f"{START} {END}") for x in found)
    return found if len(set(found.values())) > 1 or is_start_and_end else {}

"""Read days and hours of work as people type them, such as "Mon-Fri 9pm-1am; Sat 10:00-14:00"."""

import re
import unicodedata
from collections import Counter
from itertools import product
from typing import NamedTuple

from . import words
from .weekdays import language_counts, weekday

DAY_MIN, NOON_MIN, MAX_LENGTH = 1440, 720, 500
EVERY_DAY, WHOLE_DAY = frozenset(range(7)), (0, DAY_MIN)
LONGEST_DURATION_H = 6  # "2-4" may as well mean a shift of two to four hours

TO = r"(?:-+|~|t/m|(?:to|until|till?|thru|through|bis|al?|au|as|alle|ate|hasta|tot)(?![a-z]))"
CLOCK = (
    r"(?<![\d:.])(\d\d?)(?:(?:[:.hu]|(?<=\d\d)|(?=\d\d\D))([0-5]\d)(?::00)?)?(?![\d:]|\.\d)"
    r" ?(?:([ap])\.? ?m\b\.?|(?<! )([ap])\b|(uhr|uur|hrs|hs|[hu])\b)?"
)
SPAN = re.compile(rf"{CLOCK} ?(?:{TO}|do) ?(?:las? )?{CLOCK}")
PHRASES = {
    r"\b(12 ?)?(midnight|mitternacht|minuit|medianoche|mezzanotte|middernacht)\b": "12am",
    r"\b(12 ?)?(noon|midday|mittag|midi|mediodia|mezzogiorno)\b": "12pm",
    r"\b(all day|whole day|ganztags|ganztagig|toute la journee|todo el dia|^24 ?h(ours)?$)\b": (
        "00:00-24:00"
    ),
    r"-feira\b": "",
    r"\b(week-?ends?|wochenenden?|fin(es)? de semana|fim de semana|fine ?settimana|weekenden)\b": (
        "saturday sunday"
    ),
    r"\b(week ?days?|weeknights?|wochentags|(en )?semaine|entre semana|laborables|dias uteis"
    r"|doordeweeks|werkdagen)\b": "monday-friday",
    r"\b(daily|nightly|every ?(day|night)|(all|any) (days?|week)|7 days|24/7|taglich|jeden tag"
    r"|tous les jours|todos los dias|todos os dias|tutti i giorni|dagelijks|elke dag"
    r"|codziennie)\b": "monday-sunday",
}
PORTUGUESE_DAYS = "segunda", "terca", "quarta", "quinta", "sexta"  # also written 2ª to 6ª
DAYS_OFF = r"; ?([^;\d]+?):? (?:off|frei)|,? (?:except|ausser|sauf|excepto|tranne|behalve) (\D+)"
ANY_TIME = r"always|any ?(time)?|all|flexible?|flexibel|immer|jederzeit|toujours|siempre|sempre"
NEVER = r"none|never|rest|frei|keine|nie|repos|jamais|libre|descanso|nunca|riposo|folga|vrij"
FILLERS = (
    "and or und oder et ou y e en of from von ab de du desde van dal dalle das da od on at am um "
    "le les los las only nur every"
)
Span = tuple[int, int]
"""A shift's start and end, in minutes after the midnight at which its day begins."""


class Entry(NamedTuple):
    """Some days with their shifts. None stands for what the text leaves open."""

    days: frozenset[int] | None = None
    spans: tuple[Span, ...] | None = None


class Unreadable(ValueError):
    pass


def plain_text(text: str) -> str:
    """Return the text in lower case and without accents, with phrases spelt out."""
    dashed = re.sub("[‐-―−]", "-", text[: MAX_LENGTH + 1].casefold().replace("ł", "l"))
    dashed = re.sub("([2-6])ª", lambda found: PORTUGUESE_DAYS[int(found[1]) - 2], dashed)
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", dashed) if not unicodedata.combining(c)
    )
    plain = " ".join(plain.replace("\n", ";").split())
    for pattern, replacement in PHRASES.items():
        plain = re.sub(pattern, replacement, plain)
    return plain


def day_words(text: str) -> list[str]:
    found = re.findall(r"[a-z]+", re.sub(rf"\b{TO}", " ", SPAN.sub(" ", plain_text(text))))
    return [word for word in found if word not in FILLERS.split()]


def read_entries(text: str, in_column: Counter[str]) -> list[Entry]:
    """Return what a cell says, or raise Unreadable. `in_column` counts its column's languages."""
    plain = plain_text(text)
    if len(text) > MAX_LENGTH:
        raise Unreadable
    # "yes (Mon)" is no plain yes, and "F" or "1" may be a day.
    answer = "?" if len(text) == 1 or re.search(r"[(,;]| - ", text) else words.duty(text)
    if answer == "yes" or re.fullmatch(ANY_TIME, plain):
        return []
    if answer == "no" or re.fullmatch(NEVER, plain):
        return [Entry(frozenset())]
    in_cell = language_counts(day_words(text))
    if not (found := re.fullmatch(rf"(.+?)(?:{DAYS_OFF})", plain)):
        return _entries(plain, in_cell, in_column)
    days_off = _days(found[2] or found[3], in_cell, in_column)
    entries = _entries(found[1], in_cell, in_column)
    return [Entry((days or EVERY_DAY) - days_off, spans) for days, spans in entries]


def _entries(plain: str, in_cell: Counter[str], in_column: Counter[str]) -> list[Entry]:
    parts, position = list[Entry](), 0
    for found in [*SPAN.finditer(plain), None]:
        # A dash before the hours is no range of days, as in "Mon - 21:00-02:00".
        before = plain[position : found.start()].rstrip(" -") if found else plain[position:]
        if days := _days(before, in_cell, in_column):
            if parts and parts[0].spans and re.match(" ?[,;]", before):
                raise Unreadable  # in "21-02, Sat 10-14", the first hours are not Saturday's
            parts.append(Entry(days))
        if found:
            earlier = parts.pop().spans if parts and parts[-1].spans else None
            parts.append(Entry(None, (*(earlier or ()), _span(found))))
            position = found.end()
    if len(parts) == 1:
        return parts
    if not parts or len(parts) % 2:  # in "Mon 9-17, Tue", Tuesday may or may not have hours
        raise Unreadable
    pairs = zip(parts[::2], parts[1::2], strict=True)
    return [Entry(one.days or other.days, one.spans or other.spans) for one, other in pairs]


def _days(text: str, in_cell: Counter[str], in_column: Counter[str]) -> frozenset[int]:
    """Read a list of days and ranges of days. A range may pass Sunday, as in Fri-Mon."""
    tokens = re.findall(rf"(?<![a-z]){TO}|-+|[a-z]+|[^\s.,;:/&+|()\[\]'\"]", text)
    tokens = [token for token in tokens if token not in FILLERS.split()]
    days, last, in_range, dashes = set[int](), None, False, 0
    for token in tokens:
        if re.fullmatch(TO, token):
            in_range, dashes = True, dashes + 1
        elif (day := weekday(token, in_cell, in_column)) is None or (in_range and last is None):
            raise Unreadable
        else:
            first = last if in_range and last is not None else day
            days |= {(first + step) % 7 for step in range((day - first) % 7 + 1)}
            last, in_range, dashes = day, False, dashes * in_range
        if dashes > 1:  # "Mon-Wed-Fri" is a list to some, and a range to others
            raise Unreadable
    if in_range:
        raise Unreadable
    return frozenset(days)


class _Clock(NamedTuple):
    hour: str
    minute: str | None
    half: str | None
    """On a 12-hour clock, the first letter of am or pm."""
    unit: str | None

    @property
    def is_24_hour(self) -> bool:
        return self.hour[0] == "0" or int(self.hour) > 12 or self.unit in ("uhr", "uur", "u")

    def readings(self, other: "_Clock") -> list[int]:
        """Return the minutes of the day that it can mean. In "9-11pm", the 9 has two."""
        hour, minute = int(self.hour), int(self.minute or 0)
        if (self.half == "a" and hour > 12) or 60 * hour + minute > DAY_MIN:
            raise Unreadable
        morning = 60 * (hour % 12) + minute
        if self.half:
            return [morning + NOON_MIN * (self.half == "p")]
        is_open = other.half and 0 < hour <= 12
        return [morning, morning + NOON_MIN] if is_open else [60 * hour + minute]


def _span(found: re.Match[str]) -> Span:
    start, end = (
        _Clock(hour, minute, half or short_half, unit)
        for hour, minute, half, short_half, unit in (found.groups()[:5], found.groups()[5:])
    )
    if not any(clock.half or clock.is_24_hour for clock in (start, end)):
        may_be_duration = int(end.hour) <= LONGEST_DURATION_H and not end.minute
        if int(end.hour) < int(start.hour) or may_be_duration:  # "9-5" is by day or by night
            raise Unreadable
    spans = [
        (first % DAY_MIN, first % DAY_MIN + ((last - first) % DAY_MIN or DAY_MIN))
        for first, last in product(start.readings(end), end.readings(start))
        if first != last
    ]
    if not spans:  # "00:00-00:00" may be all day, or a day off
        raise Unreadable
    return min(spans, key=lambda span: span[1] - span[0])


def as_clock(text: str, *, is_fraction: bool) -> str:
    """Rewrite a spreadsheet's time cell, which may have a dummy date or be a fraction of a day."""
    if is_fraction and text:
        minutes = round(float(text.replace(",", ".")) * DAY_MIN)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    time = re.sub(r"^(1899-12-3\d|19(00|04|70)-01-0\d)[ T]|^[01] days?,? ", "", text)
    time = re.sub(r"(:\d\d:\d\d)\.\d+$", r"\1", time)
    return f"0{time}" if re.fullmatch(r"\d:\d\d:\d\d", time) else time

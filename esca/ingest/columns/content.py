"""Tests of how well a sample of a column's values fits a field."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np
import pandas as pd

from ..cells import words
from ..cells.numbers import NULL_TEXTS, read_numbers
from ..cells.times import TimeParser

MAJORITY, MAX_DISTINCT_WORDS = 0.6, 100
PACK_VOLTS = [(2.9, 4.3), (20, 29.6), (29, 42.6), (38, 55), (41, 59), (49, 67.6), (59, 84.6)]
TIME_LIKE = r"\d{4}\D\d\d?\D\d|\d\d?\D\d\d?\D\d\d|\d\d:\d\d|^1\d{9}(?:\d{3})?(?:\.\d+)?$"
HOURS_AND_MINUTES = r"^(\d) ?[:h] ?(\d\d)(?: ?min|:00)?$"
GENERIC_STATES = {"stopped", "paused", "online", "offline", "ok", "locked", "idle", "lost", "busy"}
AMBIGUOUS_DATE = r"\d\d?\D\d\d?\D\d\d"


class Fit(IntEnum):
    NO = 0
    UNLIKELY = 1
    DOUBTFUL = 2
    YES = 3
    CONCLUSIVE = 4
    """The values alone identify the field, whatever the column is called."""


Test = Callable[[pd.Series], Fit]


def anything(texts: pd.Series) -> Fit:
    return Fit.YES


def distinct(texts: pd.Series) -> Fit:
    if texts.str.fullmatch(r"-?\d+[.,]\d*[1-9]\d*|\d{4}-\d\d-\d\d[T ].*|.*://.*").mean() > MAJORITY:
        return Fit.NO
    share = texts.nunique() / len(texts)
    return Fit.YES if share > 0.9 else Fit.DOUBTFUL if share > 0.3 else Fit.UNLIKELY


def printed_code(texts: pd.Series) -> Fit:
    short = texts.str.len().median() <= 16 and yes_or_no(texts) == Fit.NO
    if not short or distinct(texts) != Fit.YES:
        return Fit.NO
    is_uniform = texts.str.len().nunique() == 1 and texts.str.fullmatch(r"[A-Z\d.-]{4,10}").all()
    has_both = texts.str.contains(r"[A-Z].*\d|\d.*[A-Z]").mean() > MAJORITY
    return Fit.CONCLUSIVE if is_uniform and has_both and len(texts) > 1 else Fit.YES


def number(texts: pd.Series) -> Fit:
    return Fit.YES if np.isfinite(read_numbers(texts, ".").values).mean() > MAJORITY else Fit.NO


def amount(texts: pd.Series) -> Fit:
    """Accept numbers and durations such as "2 h 30" or "1:30", but not "22:00", a time of day."""
    readable = ~read_numbers(texts).unreadable | texts.str.fullmatch(HOURS_AND_MINUTES)
    return Fit.YES if readable.all() else Fit.NO


def count(texts: pd.Series) -> Fit:
    return Fit.YES if (read_numbers(texts).values % 1 == 0).mean() > MAJORITY else Fit.NO


def degrees(texts: pd.Series) -> Fit:
    values = read_numbers(texts).values
    return Fit.YES if (abs(values) <= 180).mean() > MAJORITY and (values % 1 > 0).any() else Fit.NO


def charge(texts: pd.Series) -> Fit:
    values, units, _ = read_numbers(texts)
    if number(texts) == Fit.NO:
        return Fit.NO
    if ((values > 100) & (values != 255)).mean() > 0.5:
        return Fit.UNLIKELY
    if (units == "pct").any():
        return Fit.YES
    is_gauge = np.isin(values[values >= 0], range(6)).all()  # a status code, or bars on a display
    return Fit.UNLIKELY if is_gauge else Fit.DOUBTFUL if within_pack_volts(values) else Fit.YES


def within_pack_volts(values: np.ndarray) -> bool:
    """Whether all values lie within the voltage range of one size of battery pack."""
    known = np.unique(values[values > 0])
    mixed_packs = (known % 1 > 0).any() and known[0] >= 28 and known[-1] <= 59
    return len(known) > 2 and (
        mixed_packs or any(low <= known[0] and known[-1] <= high for low, high in PACK_VOLTS)
    )


def yes_or_no(texts: pd.Series) -> Fit:
    return Fit.YES if (words.map_distinct(texts, words.flag) != "?").all() else Fit.NO


def _fit_of_words(texts: pd.Series, meaning: Callable[[str], str], unknown: str) -> Fit:
    """Judge by the share of known words. A constant column is doubtful: it may be metadata."""
    if texts.nunique() > MAX_DISTINCT_WORDS:
        return Fit.NO
    meanings = words.map_distinct(texts, meaning)
    known = meanings[(meanings != unknown) & (meanings != "")]
    if known.empty:
        return Fit.NO
    if len(known) <= MAJORITY * len(texts):
        return Fit.DOUBTFUL if known.nunique() > 1 else Fit.UNLIKELY
    return Fit.CONCLUSIVE if known.nunique() > 1 else Fit.DOUBTFUL


def kind(texts: pd.Series) -> Fit:
    fit = _fit_of_words(texts.mask(texts.str.lower() == "other", "?"), words.kind, "unknown")
    if fit == Fit.CONCLUSIVE and texts.str.contains(r"\d|/|.{40}").mean() > MAJORITY:
        return Fit.YES  # these may be names, addresses or type ids
    if fit == Fit.DOUBTFUL and not any(map(words.is_plain_kind, texts.unique())):
        return Fit.UNLIKELY
    return fit


def state(texts: pd.Series) -> Fit:
    """Generic words are weak evidence, since locks, engines and radios have such states too."""
    fit = _fit_of_words(texts, words.state, "?")
    vague = [word for word in texts.unique() if word.lower() in GENERIC_STATES]
    is_vague = _fit_of_words(texts.mask(texts.isin(vague), "-"), words.state, "?") == Fit.NO
    return min(fit, Fit.UNLIKELY) if is_vague else fit


def on_duty(texts: pd.Series) -> Fit:
    if yes_or_no(texts) == Fit.YES:
        return Fit.YES
    fit = _fit_of_words(texts, words.duty, "?")
    return fit if fit in (Fit.NO, Fit.CONCLUSIVE) else Fit.YES


def travel_mode(texts: pd.Series) -> Fit:
    fit = _fit_of_words(texts, words.mode, "?")
    is_prose = texts.str.split().str.len().max() > 2
    return min(fit, Fit.YES) if is_prose else fit


def propulsion(texts: pd.Series) -> Fit:
    """Conclusive only if the other rows say "electric", since a note may say "mechanical" too."""
    without = texts.map(words.has_no_battery).astype(bool)
    powered = texts.str.contains("(?i)[eé]le[ck]tri|assist|pedelec")
    if not without.any():
        return Fit.NO
    return Fit.CONCLUSIVE if powered.any() and (without | powered).all() else Fit.YES


def time(texts: pd.Series) -> Fit:
    few = texts.iloc[:: len(texts) // 50 + 1]
    if few.str.contains(TIME_LIKE).mean() <= MAJORITY:
        return Fit.NO
    readable = (
        TimeParser(date_order="day_first").read(few[~few.str.match(AMBIGUOUS_DATE)], "").notna()
    )
    return Fit.YES if readable.empty or readable.mean() > MAJORITY else Fit.NO


def sample(texts: pd.Series, size: int = 1000) -> pd.Series:
    """Return about `size` evenly spaced cells, without the blank ones."""
    spread = texts.iloc[:: len(texts) // size + 1]
    if (spread == "").all():
        spread = texts[texts != ""].iloc[:size]
    return spread[~spread.str.lower().isin(NULL_TEXTS)]


CONCLUSIVE_TESTS = (printed_code, kind, state, on_duty, travel_mode, propulsion)

"""Parse numbers as people write them: with decimal commas, thousands separators and units."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from .labels import UNIT_OF, consists_of

METRES_IN = {"m": 1.0, "km": 1000.0, "mi": 1609.344}
NULL_TEXTS = frozenset(
    ["", "-", "--", "–", "—", "?", "n/a", "#n/a", "na", "nan", "none", "null", "unknown", "\\n"]
)
NUMBER_WITH_UNIT = re.compile(
    r"([+-]?[\d.,' ]*\d[.,]?(?:e[+-]?\d+)?) ?([%°]|(?:[^\W\d][\w .()-]*)?)"
)
COUNTED = (  # words that may follow a count, as in "6 adapters"
    "x pc? piece? pz stk stuck unit? adapt* charger? *ladegerat* netzteil* chargeur? cargador* "
    "plug? slot? *scooter* *roller trottinette? patinete? monopattin? vehicle? fahrzeug? batter* "
    "akku? place? space? spot? dock? stall? bay? *platz *platze *plaetze plaza? post? plekken "
    "e_scooter? e_roller"
)
GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{mark}\d{{3}})+"


class Numbers(NamedTuple):
    values: np.ndarray
    """NaN where the cell is blank or unreadable."""
    units: np.ndarray
    """The unit that each cell states, or ""."""
    unreadable: np.ndarray


def decimal_mark(texts: pd.Series) -> str | None:
    """Return "." or "," if the cells use just that one where it cannot separate thousands."""
    sample = texts.iloc[:20_000]
    certain = r"(?:\d{m}(?:\d{{1,2}}|\d{{4,}})|(?:\d{{4}}|^-?0){m}\d+)(?:[^\d.,]|$)"
    marks = [mark for mark in ".," if sample.str.contains(certain.format(m=f"[{mark}]")).any()]
    return marks[0] if len(marks) == 1 else None


def read_numbers(texts: pd.Series, file_mark: str | None = None) -> Numbers:
    """Parse a column. A single comma or point is a decimal mark, unless `file_mark` is given.

    Give the file's decimal mark for columns that may reach 1,000. The other mark then separates
    thousands, unless the column's own cells show the opposite.
    """
    mark = file_mark and (decimal_mark(texts) or file_mark)
    if mark != ",":
        try:
            plain = pa.array(texts.where(texts != "")).cast(pa.float64())
            values = plain.to_numpy(zero_copy_only=False)
            blank = np.broadcast_to("", len(values))
            return Numbers(np.where(np.isinf(values), np.nan, values), blank, np.isinf(values))
        except pa.ArrowInvalid:
            pass
    if mark is None and not texts.empty and texts.str.fullmatch(r"-?\d+(,\d+)?|").all():
        return read_numbers(texts.str.replace(",", "."))
    codes, distinct = pd.factorize(texts)
    parsed = [_read_number(text, mark) for text in distinct]
    values, units, unreadable = (np.array(column)[codes] for column in zip(*parsed, strict=True))
    return Numbers(values, units, unreadable)


def _read_number(text: str, mark: str | None) -> tuple[float, str, bool]:
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(r"\s", " ", text.lower()).replace("−", "-").replace("’", "'").removeprefix("'")
    if text in NULL_TEXTS:
        return np.nan, "", False
    if not (match := NUMBER_WITH_UNIT.fullmatch(text)):
        return np.nan, "", True
    digits, word = match[1], {"%": "pct", "°": "deg"}.get(match[2], match[2])
    for group in (" ", "'", *([] if mark is None else {".", ","} - {mark})):
        whole = re.match(GROUPED.format(mark=re.escape(group)) + r"(?=[.,]\d*$|$)", digits)
        if whole:
            digits = whole[0].replace(group, "") + digits[whole.end() :]
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        return np.nan, "", True
    if np.isinf(value) or (word and word not in UNIT_OF and not consists_of(word, COUNTED)):
        return np.nan, "", True
    return value, UNIT_OF.get(word, "count" if word else ""), False

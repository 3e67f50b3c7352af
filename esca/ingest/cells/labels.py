"""Split a column's name into words and a unit, ignoring case, spacing and accents."""

import re
import unicodedata
from functools import lru_cache

UNITS = {
    "pct": "pct percent percentage pc perc prozent pourcentage porcentaje percentuale procent "
    "0-100",
    "fraction": "fraction frac ratio 0-1",
    "m": "m meters metres meter metre",
    "km": "km kms kilometers kilometres kilometer kilometre kilometros",
    "mi": "mi miles mile meilen millas",
    "min": "min mins minutes minuten minutos minuti",
    "h": "h hr hrs hours hour std stunden heures horas ore uur uren",
    "utc": "utc gmt",
    "": "deg degrees dd decimal wgs84 wkt local iso epoch unix ms s seconds",
}
UNIT_OF = {word: unit for unit, words in UNITS.items() for word in words.split()}


@lru_cache(maxsize=4096)
def words_in(label: str) -> tuple[str, ...]:
    plain = unicodedata.normalize("NFKD", label[:200].replace("%", " pct "))
    plain = "".join(char for char in plain if not unicodedata.combining(char))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    return tuple(re.findall(r"0-1(?:00)?\b|[^\W_]+", spaced.casefold()))


@lru_cache(maxsize=4096)
def variants(label: str) -> tuple[tuple[str, str], ...]:
    """Return (normalised name, unit) for the whole label, then with each unit word removed."""
    words = list(words_in(label))
    found, unit = [("".join(words), "")], ""
    if len(words) > 1 and UNIT_OF.get(words[0]) == "pct":
        words = [*words[1:], words[0]]
    while len(words) > 1 and (words[-1] in UNIT_OF or (len(found) > 1 and words[-1] == "in")):
        unit = UNIT_OF.get(words.pop(), "") or unit
        found.append(("".join(words), unit))
    # A unit may be joined to the name, as in RANGEKM.
    joined = found[-1][0]
    for word, its_unit in UNIT_OF.items():
        if its_unit and word not in ("m", "h", "ore", "uren", "hr") and joined.endswith(word):
            found.append((joined.removesuffix(word), unit or its_unit))
    return tuple(found)


def normalised(label: str) -> str:
    """Return the label in lower case, without spaces, punctuation or accents."""
    return variants(label)[0][0]


def unit_in(label: str) -> str:
    """Return the unit at the label's end, or else anywhere in it, as in "Miles left"."""
    inside = (UNIT_OF.get(word) for word in words_in(label) if len(word) > 1 and word != "min")
    return variants(label)[-1][1] or next(filter(None, inside), "")


def mentions(label: str, keywords: str) -> int:
    """Count the label's words that match the keywords, in the syntax of columns/clues.py."""
    return len(_pattern(keywords).findall("_".join(words_in(label)))) if keywords else 0


def consists_of(label: str, keywords: str) -> bool:
    return not _pattern(keywords).sub("", "_".join(words_in(label))).strip("_")


@lru_cache
def _pattern(keywords: str) -> re.Pattern[str]:
    phrases_first = sorted(keywords.split(), key=lambda key: "_" not in key)
    options = (key.replace("?", "[^_]?").replace("*", "[^_]*") for key in phrases_first)
    return re.compile(rf"(?<![^_])(?:{'|'.join(options)})(?![^_])")

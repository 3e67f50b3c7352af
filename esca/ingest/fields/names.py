"""Finding columns by their usual names, in any case, spacing, nesting and unit."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from ...errors import InputError
from ...wording import listed, suggestion
from ..grid import Grid

UNITS = {
    "pct": "pct percent percentage pc perc prozent pourcentage 0-100",
    "fraction": "fraction frac ratio 0-1",
    "m": "m meters metres meter metre",
    "km": "km kms kilometers kilometres",
    "mi": "mi miles",
    "min": "min mins minutes",
    "utc": "utc gmt",
    "": "deg degrees dd decimal wgs84 wkt local iso epoch unix ms s seconds",
}
UNIT_OF = {word: unit for unit, words in UNITS.items() for word in words.split()}
WRAPPERS = frozenset(
    [
        "attributes", "coordinates", "coords", "currentlocation", "data", "details", "fields",
        "geo", "geometry", "gps", "info", "lastlocation", "lastposition", "loc",
        "location", "point", "pos", "position", "properties", "scooter", "state", "status",
        "telemetry", "vehicle",
    ]
)  # fmt: skip
FOUND_AT_ANY_DEPTH = ("lat", "lon", "battery", "range")


class Column(NamedTuple):
    label: str
    unit: str
    name: str
    """The usual name that it was recognised by; "" if the user stated it."""
    rank: tuple[int, ...] = ()


@lru_cache(maxsize=4096)
def _split(label: str) -> tuple[tuple[str, str], ...]:
    """Readings of a label as (letters, unit): whole first, then with unit words taken off."""
    plain = unicodedata.normalize("NFKD", label[:200].replace("%", " pct "))
    plain = "".join(char for char in plain if not unicodedata.combining(char))
    words = re.findall(
        r"0-1(?:00)?\b|[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold()
    )
    readings, unit = [("".join(words), "")], ""
    if len(words) > 1 and UNIT_OF.get(words[0]) == "pct":
        words = [*words[1:], words[0]]
    while len(words) > 1 and (words[-1] in UNIT_OF or (len(readings) > 1 and words[-1] == "in")):
        unit = UNIT_OF.get(words.pop(), "") or unit
        readings.append(("".join(words), unit))
    # Units run together with the name, as in RANGEKM.
    joined = readings[-1][0]
    for word, named in UNIT_OF.items():
        if named and len(word) > 1 and joined.endswith(word):
            readings.append((joined.removesuffix(word), unit or named))
    return tuple(readings)


def letters(label: str) -> str:
    return _split(label)[0][0]


def unit_in(label: str) -> str:
    return _split(label)[-1][1]


@dataclass(frozen=True)
class Vocabulary:
    """For each field, its usual names, best first."""

    names: Mapping[str, str]
    stated: Mapping[str, str] = field(default_factory=dict)

    def matches(self, field: str, labels: Iterable[str]) -> list[Column]:
        if field in self.stated:
            wanted = self.stated[field].strip()
            found = [x for x in labels if wanted and x.strip().casefold() == wanted.casefold()]
            return [Column(x, unit_in(x), "", (x.strip() != wanted,)) for x in found]
        usual = _ranked(self.names[field])
        taken = {label.strip().casefold() for label in self.stated.values()}
        columns = []
        for label in labels:
            for depth, path in enumerate(_paths(label, field in FOUND_AT_ANY_DEPTH)):
                known = [usual[name] for name, _ in _split(path) if name in usual]
                if known and label.strip().casefold() not in taken:
                    rank, name = known[0]
                    order = (depth > 1, rank, depth, not unit_in(path))
                    columns.append(Column(label, unit_in(path), name, order))
                    break
        return sorted(columns, key=lambda column: column.rank)

    def fields_in(self, labels: Iterable[str]) -> set[str]:
        labels = list(labels)
        return {field for field in self.names if self.matches(field, labels)}


@lru_cache
def _ranked(names: str) -> dict[str, tuple[int, str]]:
    return {letters(name): (rank, name) for rank, name in enumerate(names.split())}


def _paths(label: str, any_depth: bool) -> list[str]:
    """A nested name whole, without wrappers that mean nothing, and at last its ends alone."""
    *outer, leaf = label.split(".")
    inner = [step for step in outer if letters(step) not in WRAPPERS]
    ends = [".".join([*outer[-1:], leaf]), leaf] if any_depth and inner else []
    return [label, ".".join([*inner, leaf]), *ends] if outer else [label]


class Columns:
    """A grid's columns by field. Each choice is noted among the grid's guesses."""

    def __init__(self, grid: Grid, vocabulary: Vocabulary, remedy: str) -> None:
        self.grid, self.vocabulary, self.remedy = grid, vocabulary, remedy
        self.labels: list[str] = list(grid.cells.columns)
        self.used: dict[str, str] = {}
        for name, label in vocabulary.stated.items():
            if label and not vocabulary.matches(name, self.labels):
                raise InputError(
                    f"{grid.name}: there is no column '{label}', which columns.{name} names."
                    f"{suggestion(label, self.labels)} It has {listed(self.labels, 20)}."
                )

    def all(self, field: str) -> list[Column]:
        """The columns that may hold the field and are not blank throughout."""
        found = self.vocabulary.matches(field, self.labels)
        return [column for column in found if (self.grid.cells[column.label] != "").any()]

    def best(self, field: str) -> Column | None:
        if not (found := self.all(field)):
            return None
        best, cells = found[0], self.grid.cells
        for rival in found[1:]:
            same = (rival.rank, rival.unit) == (best.rank, best.unit)
            if same and not cells[rival.label].equals(cells[best.label]):
                raise InputError(
                    f"{self.grid.name}: both '{best.label.strip()}' and '{rival.label.strip()}' "
                    f"could be the {field} column. {self.remedy.format(field=field)}"
                )
        self.used[field] = best.label
        return best

    def required(self, field: str) -> Column:
        if column := self.best(field):
            return column
        if blank := self.vocabulary.matches(field, self.labels):
            return blank[0]
        usual = listed(self.vocabulary.names[field].split()[:3])
        # Where the header is missing, a first row stands in its place, and may hold a home.
        shown = (re.sub(r"\d{2,}", "#", label.strip()[:40]) for label in self.labels)
        raise InputError(
            f"{self.grid.name}: no {field} column (such as {usual}) among "
            f"{listed(shown, 20) or 'none'}. " + self.remedy.format(field=field)
        )

    def texts(self, field: str, *, required: bool = False) -> pd.Series:
        """Blanks, where there is no such column."""
        column = self.required(field) if required else self.best(field)
        return self.grid.cells[column.label] if column else self.grid.column()

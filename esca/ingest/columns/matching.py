"""Rank a grid's columns as candidates for each field: by name first, then by sampled values."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...wording import listed, suggestion
from ..cells.labels import UNIT_OF, consists_of, mentions, normalised, unit_in, variants, words_in
from ..cells.numbers import METRES_IN, read_numbers
from ..grid import Grid
from .clues import Clue
from .content import CONCLUSIVE_TESTS, Fit, anything, sample

WRAPPERS = {
    "attributes", "coordinates", "coords", "currentlocation", "data", "details", "fields", "geo",
    "geometry", "gps", "info", "lastlocation", "lastposition", "loc", "location", "point", "pos",
    "position", "properties", "scooter", "state", "status", "telemetry", "vehicle",
}  # fmt: skip
FOUND_AT_ANY_DEPTH = ("lat", "lon", "battery", "range")
STATED, USUAL, KEYWORDS, VALUES = range(4)
"""The basis of a match, best first: the user, a usual name, keywords, or the values alone."""
KEYWORD_POINTS = 2
NO_CLUE = Clue(anything)
_DISTANCE_WORDS = "|".join(word for word, unit in UNIT_OF.items() if unit in METRES_IN)
DISTANCE = rf"(?:^|(\d+(?:[.,]\d+)?) ?)({_DISTANCE_WORDS})\b"


class Column(NamedTuple):
    """A column as a candidate for one field."""

    label: str
    unit: str
    basis: int
    name: str = ""
    """The usual name that it matched, if any."""
    rank: tuple[int, ...] = ()
    fit: Fit = Fit.YES

    @property
    def is_guess(self) -> bool:
        return self.basis > USUAL


@dataclass(frozen=True)
class Vocabulary:
    """What a kind of table calls its fields, and the columns that the user has stated."""

    names: Mapping[str, str]
    """For each field, its usual names, best first."""
    clues: Mapping[str, Clue] = field(default_factory=dict)
    stated: Mapping[str, str] = field(default_factory=dict)
    setting: str = "columns"
    """The config key under which columns are stated, or "" if there is none."""

    def matches(self, field: str, labels: Iterable[str], weakest: int = KEYWORDS) -> list[Column]:
        """Return the labels that match the field by name alone, best first."""
        if field in self.stated:
            wanted = self.stated[field].strip()
            found = [x for x in labels if wanted and wanted.casefold() in _spellings(x)]
            found.sort(key=len)
            return [Column(x, unit_in(x), STATED, "", (x.strip() != wanted,)) for x in found]
        taken = {label.strip().casefold() for label in self.stated.values()}
        free = (label for label in labels if not taken & _spellings(label))
        columns = (self._by_name(field, label) or self._by_keywords(field, label) for label in free)
        return sorted(
            (column for column in columns if column and column.basis <= weakest),
            key=lambda column: (column.basis, column.rank),
        )

    def _by_name(self, field: str, label: str) -> Column | None:
        usual = _ranked(self.names[field])
        for depth, path in enumerate(_paths(label, field in FOUND_AT_ANY_DEPTH)):
            if known := [usual[name] for name, _ in variants(path) if name in usual]:
                (rank, name), unit = known[0], unit_in(path)
                return Column(label, unit, USUAL, name, (depth > 1, rank, depth, not unit))
        return None

    def _by_keywords(self, field: str, label: str) -> Column | None:
        name = _paths(label, False)[-1]
        if not (clue := self.clues.get(field)) or mentions(name, clue.against):
            return None
        has_keyword = bool(mentions(name, f"{clue.keywords} {clue.with_unit}".strip()))
        points = KEYWORD_POINTS * has_keyword + mentions(name, clue.hints)
        alone = len(words_in(name)) == 1 and mentions(name, clue.alone)
        if clue.only and not consists_of(name, f"{clue.keywords} {clue.only}"):
            points = alone = 0
        basis = KEYWORDS if points >= KEYWORD_POINTS or alone else VALUES
        return Column(label, unit_in(name), basis, "", (-points,))

    def fields_in(self, labels: Iterable[str], weakest: int = KEYWORDS) -> set[str]:
        labels = list(labels)
        return {field for field in self.names if self.matches(field, labels, weakest)}

    def header_score(self, labels: Iterable[str]) -> int:
        """Score a row as a header. Distinct labels count, as one title may match many fields."""
        names = [x for x in labels if len(x) < 60 and not re.search(r"\d[.,]\d|^\W*\d*$", x)]
        found = [best[0] for field in self.names if names and (best := self.matches(field, names))]
        by_usual_name = {column.label for column in found if column.basis < KEYWORDS}
        return len(by_usual_name) + len({column.label for column in found})


def _spellings(label: str) -> set[str]:
    """Return the names by which a user may state a column. GeoJSON's wrapper may be left out."""
    name = label.strip().casefold()
    return {name, name.removeprefix("properties.")}


@lru_cache
def _ranked(names: str) -> dict[str, tuple[int, str]]:
    return {normalised(name): (rank, name) for rank, name in enumerate(names.split())}


def _paths(label: str, any_depth: bool) -> list[str]:
    """Return a dotted name whole, then without generic wrappers, then perhaps only its end."""
    *outer, leaf = label.split(".")
    inner = [step for step in outer if normalised(step) not in WRAPPERS]
    ends = [".".join([*outer[-1:], leaf]), leaf] if any_depth and inner else []
    return [label, ".".join([*inner, leaf]), *ends] if outer else [label]


class Columns:
    """A grid's columns by field, with a record of which were used."""

    def __init__(self, grid: Grid, vocabulary: Vocabulary, remedy: str) -> None:
        self.grid, self.vocabulary, self.remedy = grid, vocabulary, remedy
        stated = {c.label for f in vocabulary.stated for c in vocabulary.matches(f, grid.cells)}
        hidden = grid.superseded - stated
        self.labels: list[str] = [label for label in grid.cells if label not in hidden]
        self.used: dict[str, list[str]] = {}
        self._candidates: dict[str, list[Column]] = {}
        self._cells = grid.cells  # rows may be dropped from the grid later
        self._samples = {label: sample(grid.cells[label]) for label in self.labels}
        for name, label in vocabulary.stated.items():
            if label and self.labels and not vocabulary.matches(name, self.labels):
                raise InputError(
                    f"{grid.name}: there is no column '{label}', which "
                    f"{vocabulary.setting}.{name} names.{suggestion(label, self.labels)} "
                    f"It has {listed(self.labels, 20)}."
                )

    @property
    def used_labels(self) -> list[str]:
        return list(dict.fromkeys(label for labels in self.used.values() for label in labels))

    def candidates(self, field: str) -> list[Column]:
        """Return the columns that may hold the field, ranked by their values and then by name."""
        if field not in self._candidates:
            named = self.vocabulary.matches(field, self.labels, VALUES)
            checked = filter(None, (self._check_content(field, column) for column in named))
            self._candidates[field] = sorted(checked, key=_sort_key)
        return self._candidates[field]

    def _check_content(self, field: str, column: Column) -> Column | None:
        """Test the values. A poor fit rules out a guess, but only demotes a usual name."""
        clue, texts = self.vocabulary.clues.get(field, NO_CLUE), self._samples[column.label]
        if texts.empty:
            is_blank = (self.grid.cells[column.label] == "").all()
            return None if is_blank or column.is_guess else column._replace(fit=Fit.NO)
        if column.basis == STATED:
            return column
        if column.basis == VALUES and clue.test not in CONCLUSIVE_TESTS:
            return None
        if clue.units:
            column = column._replace(unit=column.unit or self._infer_unit(column.label))
            needs_unit = column.is_guess and mentions(column.label, clue.with_unit)
            if column.unit not in clue.units or (needs_unit and not column.unit):
                return None
        if column.is_guess and column.label in self.used_labels:
            return None
        fit = clue.test(texts)
        # Some names outweigh the values: a log repeats its ids, and percentages resemble volts.
        is_trusted = mentions(column.name, clue.trusted) and texts.nunique() > 1
        is_trusted = is_trusted or (column.unit in ("pct", "fraction") and fit == Fit.DOUBTFUL)
        if fit < {USUAL: Fit.NO, KEYWORDS: Fit.DOUBTFUL, VALUES: Fit.CONCLUSIVE}[column.basis]:
            return None
        return column._replace(fit=Fit.YES if is_trusted else fit)

    def _infer_unit(self, label: str) -> str:
        """Find a distance unit in the cells, or in a column that repeats them or names the unit."""
        own = self._samples[label].iloc[:50]
        values = read_numbers(own).values
        for other, texts in self._distance_texts.items():
            parts = texts.loc[own.index].str.lower().str.extract(DISTANCE).fillna("")
            repeats = np.isclose(read_numbers(parts[0]).values, values, atol=0.51)
            is_its_unit = words_in(other)[:1] == words_in(label)[:1] and (parts[0] == "").all()
            if (parts[1] != "").all() if is_its_unit else repeats.mean() > 0.8:
                return UNIT_OF.get(parts[1].mode()[0], "")
        return ""

    @cached_property
    def _distance_texts(self) -> dict[str, pd.Series]:
        return {
            label: self._cells[label]
            for label, texts in self._samples.items()
            if texts.iloc[:50].str.lower().str.count(DISTANCE).mean() > 0.8
        }

    def best(self, field: str) -> Column | None:
        """Use the best candidate. A tie between columns that differ is an error, if ties matter."""
        if not (found := self.candidates(field)):
            return None
        best, cells = found[0], self.grid.cells
        if not best.is_guess or self.vocabulary.clues[field].ties_matter:
            for rival in found[1:]:
                same_unit = best.is_guess or rival.unit == best.unit
                is_tie = _sort_key(rival) == _sort_key(best) and same_unit
                if is_tie and not cells[rival.label].equals(cells[best.label]):
                    raise self.ambiguity_error(field, best.label, rival.label)
        self.use(field, best)
        return best

    def ambiguity_error(self, field: str, one: str, other: str) -> InputError:
        return InputError(
            f"{self.grid.name}: both '{one.strip()}' and '{other.strip()}' "
            f"could be the {field} column. {self.remedy.format(field=field)}"
        )

    def use(self, field: str, column: Column) -> pd.Series:
        """Record the column as used, note the choice if it is a guess, and return its cells."""
        if column.label not in self.used.setdefault(field, []):
            self.used[field].append(column.label)
            if column.is_guess:
                why = "name's words and its values" if column.basis == KEYWORDS else "values"
                self.grid.guesses.append(f"'{column.label}' is taken for {field}, by its {why}")
        return self.grid.cells[column.label]

    def required(self, field: str) -> Column:
        """Like `best`, but fail if there is no such column. An all-blank one is accepted."""
        if column := self.best(field):
            return column
        if blank := self.vocabulary.matches(field, self.labels, USUAL):
            return blank[0]
        usual = listed(self.vocabulary.names[field].split()[:3])
        # Mask numbers: if the header is missing, these labels are data and may hold a home.
        shown = (re.sub(r"\d{2,}", "#", label.strip()[:40]) for label in self.labels)
        raise InputError(
            f"{self.grid.name}: no {field} column (such as {usual}) among "
            f"{listed(shown, 20) or 'none'}. " + self.remedy.format(field=field)
        )

    def texts(self, field: str, *, required: bool = False) -> pd.Series:
        """Return the cells of the field's column, or blanks if there is none."""
        column = self.required(field) if required and self.labels else self.best(field)
        return self.grid.cells[column.label] if column else self.grid.column()


def _sort_key(column: Column) -> tuple[object, ...]:
    return -min(column.fit, Fit.YES), column.basis, column.rank

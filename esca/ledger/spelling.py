"""Ids as people type them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Generic, TypeVar

Thing = TypeVar("Thing")


def normalised_id(name: str) -> str:
    """Without case, and without the leading zeros that a spreadsheet drops."""
    return (name.lstrip("0") or name) if name.isdigit() else name.casefold()


class IdIndex(Generic[Thing]):
    """Things by name. The exact spelling wins; another counts only if it can mean just one."""

    def __init__(self, entries: Iterable[tuple[str, Thing]] = ()) -> None:
        self._spellings = defaultdict[str, dict[str, list[Thing]]](dict)
        for name, thing in entries:
            self.add(name, thing)

    def add(self, name: str, thing: Thing) -> None:
        if name:
            self._spellings[normalised_id(name)].setdefault(name, []).append(thing)

    def __getitem__(self, name: str) -> list[Thing]:
        spellings = self._spellings.get(normalised_id(name), {})
        if len(spellings) == 1:
            [name] = spellings
        return spellings.get(name, [])

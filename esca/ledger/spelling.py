"""Ids as people type them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Generic, TypeVar

Thing = TypeVar("Thing")


def folded(name: str) -> str:
    """Without case, and without the leading zeros that a spreadsheet drops."""
    return (name.lstrip("0") or name) if name.isdigit() else name.casefold()


class Directory(Generic[Thing]):
    """Things by name. The exact spelling wins; another counts only if it can mean just one."""

    def __init__(self, entries: Iterable[tuple[str, Thing]] = ()) -> None:
        self._spellings = defaultdict[str, dict[str, list[Thing]]](dict)
        for name, thing in entries:
            self.add(name, thing)

    def add(self, name: str, thing: Thing) -> None:
        if name:
            self._spellings[folded(name)].setdefault(name, []).append(thing)

    def __getitem__(self, name: str) -> list[Thing]:
        spellings = self._spellings.get(folded(name), {})
        if len(spellings) == 1:
            [name] = spellings
        return spellings.get(name, [])

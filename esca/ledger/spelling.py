"""Match ids as people type them: in any case, and with or without leading zeros."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Generic, TypeVar

Item = TypeVar("Item")


def normalised_id(name: str) -> str:
    """Fold the case, and strip the leading zeros that a spreadsheet would drop."""
    return (name.lstrip("0") or name) if name.isdigit() else name.casefold()


class IdIndex(Generic[Item]):
    """Looks up items by id. An exact spelling wins; another counts only if it is unambiguous."""

    def __init__(self, entries: Iterable[tuple[str, Item]] = ()) -> None:
        self._by_normalised_id = defaultdict[str, dict[str, list[Item]]](dict)
        for name, item in entries:
            self.add(name, item)

    def add(self, name: str, item: Item) -> None:
        if name:
            self._by_normalised_id[normalised_id(name)].setdefault(name, []).append(item)

    def __getitem__(self, name: str) -> list[Item]:
        spellings = self._by_normalised_id.get(normalised_id(name), {})
        if len(spellings) == 1:
            [name] = spellings
        return spellings.get(name, [])

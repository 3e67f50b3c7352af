"""The one interface to where results go: a folder, or an S3 bucket."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol


class Stored(NamedTuple):
    data: bytes
    version: str


class Store(Protocol):
    def address(self, key: str = "") -> str: ...

    def read(self, key: str) -> Stored | None: ...

    def write(self, files: Mapping[str, bytes]) -> None:
        """Each file appears whole or not at all, and is durable on return."""

    def swap(self, key: str, data: bytes, version: str | None) -> bool:
        """Write only if the key is still at this version, or for None still absent."""

    def require_swaps(self, key: str, data: bytes) -> None:
        """Fail unless `swap` can be trusted. The key must hold this data already."""

    def listing(self, prefix: str) -> dict[str, datetime]:
        """Every key under a prefix that ends in a slash, and when it was written."""

    def delete(self, keys: Iterable[str]) -> None: ...

    def link(self, key: str, lifetime: timedelta) -> str:
        """An address that opens this one file without credentials."""

    def keeps_links_for(self, lifetime: timedelta) -> bool:
        """A link ends with the keys that signed it."""

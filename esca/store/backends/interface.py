"""The key-value interface that folders and S3 buckets share."""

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
        """Write the files. Each appears atomically, and is durable on return."""

    def swap(self, key: str, data: bytes, version: str | None) -> bool:
        """Compare-and-swap: write only if the key is at `version` (None: absent)."""

    def check_swap(self, key: str, data: bytes) -> None:
        """Raise unless `swap` is reliable here. The key must already hold this data."""

    def listing(self, prefix: str) -> dict[str, datetime]:
        """Return every key under a prefix, which ends in a slash, with its time of writing."""

    def folders(self, prefix: str) -> list[str]:
        """Return the names of the folders directly under a prefix."""

    def delete(self, keys: Iterable[str]) -> None: ...

    def link(self, key: str, lifetime: timedelta) -> str:
        """Return a URL that opens this one file without credentials."""

    def links_valid_for(self, lifetime: timedelta) -> bool:
        """Return whether the credentials that sign a link stay valid for this long."""

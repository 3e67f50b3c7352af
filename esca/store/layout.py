"""Where everything lies in a store."""

import re
from dataclasses import dataclass
from datetime import datetime

from ..errors import InputError
from ..manifest.files import MANIFEST, sha256

CITY_NAME = r"\w(?:[\w .,'()-]{0,60}[\w)])?"


@dataclass(frozen=True)
class Layout:
    city: str

    def __post_init__(self) -> None:
        if not re.fullmatch(CITY_NAME, self.city):
            raise InputError(
                f"{self.city!r} cannot name a city. Use letters, digits, spaces and -."
            )

    @property
    def latest(self) -> str:
        return f"manifests/{self.city}/latest.json"

    @property
    def pruned(self) -> str:
        return f"manifests/{self.city}/pruned.txt"

    @property
    def runs(self) -> str:
        return f"manifests/{self.city}/runs/"

    def run_file(self, run_id: str, path: str = MANIFEST) -> str:
        return f"{self.runs}{run_id}/{path}"

    def history(self, kind: str) -> str:
        """`kind` is raw, fleet or rejects."""
        return f"{kind}/city={self.city}/"

    def dated(self, kind: str, time: datetime, data: bytes, ending: str) -> str:
        """Named after its content, so that a retry writes the same file again."""
        return f"{self.history(kind)}date={time:%Y-%m-%d}/{sha256(data)[:16]}{ending}"

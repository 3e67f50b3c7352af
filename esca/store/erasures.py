"""The record of the files in a run that `esca forget` has rewritten.

A manifest never changes, so it still lists the original checksums. This record adds the new ones.
"""

from pydantic import BaseModel

from .backends.interface import Store
from .checksums import parse_checksummed

ERASED = "private/erased.json"


class Erasure(BaseModel):
    chargers: list[str] = []
    checksums: dict[str, list[str]] = {}
    """By each file's path in the run. Earlier ones stay, in case an erasure is interrupted."""


def read_erasure(store: Store, run_folder: str) -> Erasure:
    stored = store.read(run_folder + ERASED)
    return (stored and parse_checksummed(Erasure, stored.data)) or Erasure()

"""A file's bytes, with the name that messages use for it."""

import re
from typing import NamedTuple


class File(NamedTuple):
    name: str
    data: bytes


def base_name(address: str) -> str:
    return re.split(r"[/\\]", address.rstrip("/"))[-1]

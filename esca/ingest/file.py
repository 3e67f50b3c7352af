"""Bytes, and the name by which messages call them."""

import re
from typing import NamedTuple


class File(NamedTuple):
    name: str
    data: bytes


def base_name(address: str) -> str:
    return re.split(r"[/\\]", address.rstrip("/"))[-1]

"""The names and checksums by which a manifest lists its run's files."""

import hashlib
import re

MANIFEST, MAP, CHARGERS = "manifest.json", "private/map.html", "private/chargers/"
OUTCOMES = "outcomes.parquet"


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def file_stem(text: str) -> str:
    """Return a safe file name that is unique to the text, even on a case-insensitive disk."""
    readable = re.sub(r"[^a-z0-9_]+", "-", text.lower()).strip("-")[:40]
    device = re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", text)
    if text and text == readable and not device:
        return text
    return f"{readable or 'id'}--{sha256(text.encode())[:12]}"  # no plain name has two hyphens


def charger_file(charger_id: str, suffix: str) -> str:
    return f"{CHARGERS}{file_stem(charger_id)}.{suffix}"

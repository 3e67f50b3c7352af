"""How much input esca takes. Each limit is well above what an operator's export needs."""

from .errors import InputError

MOST_BYTES = 2**30
MOST_LEVELS = 64
MOST_COLUMNS = 2000
MOST_PAGES = 2000


def check_size(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{name}: larger than the limit of {MOST_BYTES / 2**20:,.0f} MiB, unpacked. "
            "Export one city and one snapshot at a time."
        )

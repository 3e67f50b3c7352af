"""Markdown for the Prefect UI, in which users' text stays text."""

import re
from collections.abc import Iterable, Sequence

MAX_ROWS = 300


def table(header: Sequence[str], body: Iterable[Sequence[object]]) -> str:
    """Return a table of up to MAX_ROWS rows, or "" if there are none."""
    rows = [[escape(cell) for cell in row] for row in body]
    lines = [
        " | ".join(["", *row, ""]).strip()
        for row in (header, ["---"] * len(header), *rows[:MAX_ROWS])
    ]
    more = f"\n\nThe manifest lists {len(rows) - MAX_ROWS:,} more." if len(rows) > MAX_ROWS else ""
    return "\n".join(lines) + more if rows else ""


def escape(value: object) -> str:
    """Replace Markdown and HTML markup with character references."""
    markup = r"[<>&|*`\[\]\\~\n\r]|:(?=/)|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(markup, lambda found: f"&#{ord(found[0])};", str(value))

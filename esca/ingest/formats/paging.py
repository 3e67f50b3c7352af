"""Detect pagination in a JSON reply."""

import re
from collections.abc import Iterator
from typing import Any

from ..cells.labels import normalised

CONTAINER_KEYS = ("links", "paging", "pagination", "page", "meta", "metadata", "pageinfo")
PAGE, LAST_PAGE = ("currentpage", "pagenumber", "page"), ("totalpages", "lastpage", "pages")
NEXT_KEYS = (
    "next", "nextpage", "nexturl", "nextlink", "nextpageurl", "odatanextlink", "nextcursor",
    "nextpagetoken", "nexttoken", "hasmore", "hasnext", "hasnextpage", "exceededtransferlimit",
)  # fmt: skip


def next_page(document: Any) -> Any:
    """Return the address, cursor or flag that points to another page, or None on the last page."""
    hints = list(_next_page_hints(document))
    return next((hint for hint in hints if is_address(hint)), hints[0] if hints else None)


def is_address(hint: Any) -> bool:
    return isinstance(hint, str) and bool(re.search("[/?.]", hint))


def _next_page_hints(container: Any) -> Iterator[Any]:
    if not isinstance(container, dict):
        return
    named = {normalised(key): item for key, item in container.items()}
    for name, item in named.items():
        if name == "links" and isinstance(item, list):
            item = {str(link.get("rel")): link for link in item if isinstance(link, dict)}
        if name in CONTAINER_KEYS:
            yield from _next_page_hints(item)
        elif name in NEXT_KEYS:
            if isinstance(item, dict):
                item = next((item[key] for key in ("href", "url") if key in item), item)
            if item and item not in ("0", "false"):
                yield item
    page, last = (next((named[n] for n in names if n in named), "") for names in (PAGE, LAST_PAGE))
    if str(page).isdecimal() and str(last).isdecimal() and 0 < int(page[:9]) < int(last[:9]):
        yield True

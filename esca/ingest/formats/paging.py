"""Whether a JSON reply is only one page of several."""

import re
from collections.abc import Iterator
from typing import Any

from ..cells.labels import letters

HOLDERS = ("links", "paging", "pagination", "page", "meta", "metadata", "pageinfo")
PAGE, LAST_PAGE = ("currentpage", "pagenumber", "page"), ("totalpages", "lastpage", "pages")
NEXT = (
    "next", "nextpage", "nexturl", "nextlink", "nextpageurl", "odatanextlink", "nextcursor",
    "nextpagetoken", "nexttoken", "hasmore", "hasnext", "hasnextpage", "exceededtransferlimit",
)  # fmt: skip


def next_page(document: Any) -> Any:
    """Whatever points to another page: an address, a cursor or a flag. None on the last page."""
    signs = list(_signs(document))
    return next((sign for sign in signs if is_address(sign)), signs[0] if signs else None)


def is_address(sign: Any) -> bool:
    return isinstance(sign, str) and bool(re.search("[/?.]", sign))


def _signs(holder: Any) -> Iterator[Any]:
    if not isinstance(holder, dict):
        return
    named = {letters(key): item for key, item in holder.items()}
    for name, item in named.items():
        if name == "links" and isinstance(item, list):
            item = {str(link.get("rel")): link for link in item if isinstance(link, dict)}
        if name in HOLDERS:
            yield from _signs(item)
        elif name in NEXT:
            if isinstance(item, dict):
                item = next((item[key] for key in ("href", "url") if key in item), item)
            if item and item not in ("0", "false"):
                yield item
    page, last = (next((named[n] for n in names if n in named), "") for names in (PAGE, LAST_PAGE))
    if str(page).isdecimal() and str(last).isdecimal() and 0 < int(page[:9]) < int(last[:9]):
        yield True

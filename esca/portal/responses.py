"""HTTP responses with security headers: no caching, no referrer, and only our own scripts."""

import base64
import hashlib
import re
from collections.abc import Mapping
from typing import Any

from fastapi import Response
from fastapi.responses import JSONResponse

SAFE_HEADERS = {
    "Cache-Control": "no-store, private",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Robots-Tag": "noindex",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
}


def json_reply(content: Any, status: int = 200) -> Response:
    return JSONResponse(
        content, status, SAFE_HEADERS | ({"Retry-After": "10"} if status in (429, 503) else {})
    )


def page_reply(html: bytes, status: int = 200, tile_url: str = "") -> Response:
    """Serve a page whose Content Security Policy allows its inline blocks by hash.

    Users' text is escaped, so those blocks can only come from the templates.
    """
    tiles = re.match(r"https?://[\w.:{}-]+", tile_url)
    tile_host = re.sub(r"//.*}[\w-]*\.", "//*.", tiles[0]) if tiles else ""
    policy = (
        f"default-src 'none'; script-src {_csp_hashes(html, b'script')}; "
        f"style-src {_csp_hashes(html, b'style')}; img-src 'self' data: {tile_host}; connect-src "
        f"'self'; "
        "worker-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return Response(html, status, SAFE_HEADERS | {"Content-Security-Policy": policy}, "text/html")


def worker_reply(script: bytes) -> Response:
    headers: Mapping[str, str] = SAFE_HEADERS | {
        "Service-Worker-Allowed": "/",  # its page's address does not end in a slash
        "Content-Security-Policy": "default-src 'none'; connect-src 'self'",
    }
    return Response(script, headers=headers, media_type="text/javascript")


def _csp_hashes(html: bytes, tag: bytes) -> str:
    blocks = re.findall(b"<%s>(.*?)</%s>" % (tag, tag), html, re.S)
    digests = (base64.b64encode(hashlib.sha256(block).digest()).decode() for block in blocks)
    return " ".join(f"'sha256-{digest}'" for digest in digests) or "'none'"

"""The portal's port, and the URLs of its links."""

from urllib.parse import urlsplit

from ..dispatch.config import CityConfig

DEFAULT_PORT = 8780


def port_for(config: CityConfig) -> int:
    """Return the port of a local portal_url. Any other URL is a proxy's, so use the default."""
    url = urlsplit(config.portal_url or "")
    is_direct = url.scheme == "http" and url.hostname in ("127.0.0.1", "localhost")
    return (is_direct and url.port) or DEFAULT_PORT


def link_to(config: CityConfig, secret: str, port: int | None = None) -> str:
    start = config.portal_url or f"http://127.0.0.1:{port or DEFAULT_PORT}"
    return f"{start.rstrip('/')}/t/{secret}"

"""HTTP with time-outs and bounded retries, for feeds, the router and the webhook."""

import logging
import time
from collections.abc import Mapping
from contextvars import ContextVar
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple
from urllib.parse import urlsplit, urlunsplit

import httpx

from .errors import EscaError, InputError, Unavailable
from .limits import check_size

PAUSES_S = (0.5, 2.0)
MAX_PAUSE_S = 60
BODY_TIMEOUTS = 4  # a body that trickles in may take this many time-outs in all

# httpx logs every URL, and ours can hold keys and home positions.
_calling = ContextVar("calling", default=False)
logging.getLogger("httpx").addFilter(lambda record: not _calling.get())


class Reply(NamedTuple):
    status: int
    body: bytes
    headers: Mapping[str, str]
    method: str
    """The last request's method. A redirect may turn a POST into a GET."""


def is_url(address: str) -> bool:
    return address.lower().startswith(("http://", "https://"))


def without_secrets(address: str) -> str:
    """Strip a URL's user name, password and query, so that it is safe to log and store."""
    if not is_url(address):
        return address
    parts = urlsplit(address)
    return urlunsplit((parts.scheme, parts.netloc.rpartition("@")[2], parts.path, "", ""))


def date_in(header: str | None) -> datetime | None:
    try:
        moment = parsedate_to_datetime(header or "")
    except ValueError:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


class Web(httpx.Client):
    def __init__(self, timeout_s: float, *, trust_env: bool = True) -> None:
        # httpx drops the Authorization header when a redirect leaves the origin.
        super().__init__(
            timeout=timeout_s,
            follow_redirects=True,
            headers={"User-Agent": "esca"},
            trust_env=trust_env,
        )
        self.timeout_s = timeout_s

    def call(self, url: str, name: str, method: str = "GET", **request: Any) -> Reply:
        """Send a request, and retry on 429, 5xx and network errors. Return any other reply.

        Error messages use `name`, because the URL may hold keys or home positions.
        """
        for pause in (*PAUSES_S, None):
            retry_after_s, token = 0.0, _calling.set(True)
            try:
                reply = self._request_once(method, url, name, request)
                if reply.status != 429 and reply.status < 500:
                    return reply
                fault, retry_after_s = f"answered HTTP {reply.status}", _retry_after_s(reply)
            except httpx.TimeoutException:
                fault = f"did not answer within {self.timeout_s:g} s"
            except (httpx.RemoteProtocolError, httpx.ReadError, httpx.DecodingError):
                fault = "cut off its reply"
            except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError):
                raise InputError(
                    f"{name}: the address or token is malformed; correct it."
                ) from None
            except httpx.HTTPError as error:
                if "CERTIFICATE_VERIFY_FAILED" in str(error):
                    raise EscaError(
                        f"{name} has a certificate that cannot be trusted. Renew it, check this "
                        "machine's clock, or name its authority in SSL_CERT_FILE."
                    ) from None
                fault = f"could not be reached ({type(error).__name__})"
            finally:
                _calling.reset(token)
            if pause is None or retry_after_s > MAX_PAUSE_S:
                break
            time.sleep(max(pause, retry_after_s))
        raise Unavailable(f"{name} {fault}. Check that it is up, and try again.")

    def _request_once(self, method: str, url: str, name: str, request: dict[str, Any]) -> Reply:
        body, deadline = bytearray(), time.monotonic() + BODY_TIMEOUTS * self.timeout_s
        with self.stream(method, url, **request) as response:
            for chunk in response.iter_bytes():
                body += chunk
                check_size(len(body), name)
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("the body came too slowly")
            return Reply(
                response.status_code, bytes(body), response.headers, response.request.method
            )


def _retry_after_s(reply: Reply) -> float:
    header = reply.headers.get("Retry-After", "").strip()
    if header.isdecimal():
        return float(header)
    moment = date_in(header)
    return (moment - datetime.now(UTC)).total_seconds() if moment else 0.0

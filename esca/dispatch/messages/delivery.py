"""Send messages to chargers through Apprise: several at once, and within a time limit."""

import logging
import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import quote

import pandas as pd

from ...cancellation import checkpoint, in_background
from ...errors import InputError

VARIABLES = {"email": "ESCA_NOTIFY_EMAIL", "phone": "ESCA_NOTIFY_SMS"}
EXAMPLE_RECIPIENTS = {"email": "ada@example.org", "phone": "+15555550100"}
AT_ONCE = 8  # mail servers often allow ten connections
MAX_STALL_S = 20
RECORDING_SHARE = 0.25  # of the time at most, since the record grows with the number of chargers


class Address(NamedTuple):
    """An Apprise address with one recipient. It is never logged or stored."""

    url: str

    def __repr__(self) -> str:
        return "Address()"


class Notice(NamedTuple):
    charger_id: str
    subject: str
    text: str


def load_service(address: str) -> Any:
    """Return Apprise's service for an address, or None if it has none."""
    import apprise

    logging.getLogger("apprise").propagate = False  # its messages quote addresses and replies
    # Following a redirect would turn the POST into a GET, which succeeds and delivers nothing.
    asset = apprise.AppriseAsset(
        app_id="esca",
        app_url="",
        image_url_mask="",
        image_url_logo="",
        http_redirects=False,
    )
    return apprise.Apprise.instantiate(address, asset=asset)


def channels() -> dict[str, str]:
    """Return the Apprise address that is set for each of the roster's contact columns."""
    found = {field: os.environ.get(variable, "").strip() for field, variable in VARIABLES.items()}
    return {field: url for field, url in found.items() if url}


def check_channels() -> None:
    """Raise InputError unless a variable is set, and each would reach its one recipient only."""
    if not channels():
        raise InputError(
            f"Neither {' nor '.join(VARIABLES.values())} is set. Set one to an Apprise address "
            "without a recipient, such as mailtos://user:password@example.org."
        )
    for field, url in channels().items():
        service: Any = load_service(_address(url, EXAMPLE_RECIPIENTS[field]).url)
        if service is None:
            raise InputError(f"Apprise cannot use the address in {VARIABLES[field]}. Correct it.")
        if len(service) > 1:
            raise InputError(
                f"{VARIABLES[field]} names a recipient, who would get every charger's messages. "
                "Remove it."
            )


def addresses_in(roster: pd.DataFrame) -> dict[str, list[Address]]:
    """Return the addresses of each charger who can be reached, mail first."""
    found: dict[str, list[Address]] = {}
    for field, url in channels().items():
        for charger_id, recipient in zip(roster["charger_id"], roster[field], strict=True):
            if recipient:
                found.setdefault(charger_id, []).append(_address(url, recipient))
    return found


def _address(url: str, recipient: str) -> Address:
    return Address(f"{url}{'&' if '?' in url else '?'}format=text&to={quote(recipient, safe='')}")


def send_all(
    notices: Iterable[Notice],
    addresses: dict[str, list[Address]],
    limit_s: float = float("inf"),
    record: Callable[[set[str]], bool] = lambda sent: True,
) -> set[str]:
    """Send the notices, and return the chargers whose notice was taken.

    `record` gets those chargers a few at a time, and returns whether to go on. Sending also ends
    after `limit_s`, and when nothing has been taken for MAX_STALL_S.
    """
    waiting, under_way, sent = list(notices)[::-1], dict[Future[bool], str](), set[str]()
    unrecorded = set[str]()
    started_at = taken_at = record_at = time.monotonic()
    while waiting or under_way:
        checkpoint()
        if (left_s := min(started_at + limit_s, taken_at + MAX_STALL_S) - time.monotonic()) <= 0:
            break
        while waiting and len(under_way) < AT_ONCE:
            notice = waiting.pop()
            future = in_background(partial(_send, notice, addresses[notice.charger_id]))
            under_way[future] = notice.charger_id
        done = wait(under_way, min(left_s, 1), FIRST_COMPLETED).done
        results = {under_way.pop(future): future for future in done}
        if taken := {name for name, one in results.items() if not one.exception() and one.result()}:
            unrecorded, taken_at = unrecorded | taken, time.monotonic()
        if unrecorded and (began_at := time.monotonic()) >= record_at:
            if not record(unrecorded):
                waiting.clear()
            sent, unrecorded = sent | unrecorded, set()
            record_at = began_at + (time.monotonic() - began_at) / RECORDING_SHARE
    if unrecorded:
        record(unrecorded)
    return sent | unrecorded


def _send(notice: Notice, addresses: list[Address]) -> bool:
    """Try each address in turn, until one takes the notice."""
    services = (load_service(address.url) for address in addresses)
    # `Apprise.notify` would use threads of its own, where a hang keeps the process from exiting.
    return any(
        service.notify(body=notice.text, title=notice.subject)
        for service in services
        if service is not None
    )

"""Send alerts by webhook or Apprise, and call the heartbeat address."""

import html
import logging
import os
import re
from typing import Any

from ...cancellation import in_background
from ...errors import EscaError, InputError
from ...manifest.figures import headline, left_out
from ...manifest.model import Manifest
from ...web import Web, is_url
from ...wording import counted
from ..config import CityConfig
from ..messages.delivery import load_service

log = logging.getLogger(__name__)
TIMEOUT_S = 10
# Discord and Teams webhooks do not accept the Slack-style body that others do.
NEEDS_APPRISE = re.compile(r"(?i)^https?://discord(app)?\.com/|/workflows/[^/]+/triggers/")
# Apprise knows only the plain form of Discord's addresses.
DISCORD_API = re.compile(r"(?i)^https?://((ptb|canary|www)\.)?discord(app)?\.com/api/(v\d+/)?")
STORE_WAIT_S = 10


def alert_text(manifest: Manifest, config: CityConfig) -> str | None:
    """Return the alert for a plan that is partial or leaves out too many, or for a late return."""
    texts = []
    if manifest.status == "partial":
        texts.append(f"The plan is partial. {' '.join(manifest.partial_because)}")
    if 100 * len(manifest.unassigned) > config.alert_left_out_pct * manifest.totals.low_charge:
        reasons = left_out(manifest)
        texts.append(
            f"Over {config.alert_left_out_pct:g}% of the low scooters were left out: {reasons}."
        )
    if count := manifest.totals.newly_not_returned:
        texts.append(
            f"{counted(count, 'scooter')} did not come back from chargers in time: see the board, "
            "or private/not_returned.csv."
        )
    return " ".join([*texts, f"Run {manifest.run_id}: {headline(manifest)}."]) if texts else None


def what_chargers_have(config: CityConfig | None) -> str:
    """Say which plan is the newest, for whoever hears that a run did not publish."""
    if not config:
        return "Chargers keep the last published plan."
    try:
        head = in_background(lambda: config.history().head()).result(STORE_WAIT_S)
    except (EscaError, TimeoutError):
        return "Chargers keep the last published plan, but the store cannot be read."
    if not head:
        return "Chargers have no plan yet."
    run = head.manifest
    return (
        f"Chargers have the plan of {config.local_time(run.as_of)}, with "
        f"{counted(len(run.tours), 'tour')} (run {run.run_id})."
    )


def send_alert(config: CityConfig | None, text: str) -> bool:
    """Send an alert if an address is set. If delivery fails, log an error and return False."""
    try:
        if address := alert_address(config):
            deliver(address, config.city if config else "unknown city", text)
    except EscaError as error:
        log.error("The alert was not delivered. %s It was: %s", error, text)
        return False
    return True


def alert_address(config: CityConfig | None) -> str | None:
    return (config and config.webhook_url) or os.environ.get("ESCA_WEBHOOK_URL", "").strip() or None


def deliver(address: str, city: str, text: str) -> None:
    if not (service := apprise_service(address)):
        # Escaped as Slack asks, so that an id cannot mention a channel or pose as a link.
        body = {"text": html.escape(f"esca, {city}: {text}", quote=False)}
        return _call(address, "The webhook", "POST", json=body)
    from apprise import Apprise

    escaped = re.sub(r"(?<!\w)@", "@\u200b", text)  # Discord would ping whoever an id names
    if not Apprise([service]).notify(escaped, f"esca, {city}", "failure", body_format="text"):
        raise EscaError(f"{service.service_name} did not accept the alert. Check its address.")
    return None


def apprise_service(address: str) -> Any:
    """Return Apprise's service for an address, or None for a plain webhook."""
    address = DISCORD_API.sub("https://discord.com/api/", address)
    if is_url(address) and not NEEDS_APPRISE.search(address):
        return None
    if not (service := load_service(address)) and not is_url(address):
        raise InputError(
            f"Apprise cannot use the {address.partition(':')[0][:20]} address for alerts. "
            "Correct webhook_url or ESCA_WEBHOOK_URL."
        )
    return service


def call_heartbeat(config: CityConfig) -> None:
    try:
        if address := config.heartbeat_url or os.environ.get("ESCA_HEARTBEAT_URL", "").strip():
            _call(address, "The heartbeat address", "GET")
    except EscaError as error:
        log.warning("%s", error)


def _call(address: str, name: str, method: str, **request: Any) -> None:
    with Web(TIMEOUT_S) as web:
        reply = web.call(address, name, method, **request)
    if reply.method != method:
        raise EscaError(
            f"{name} redirects, which drops the text. Give the address that it leads to."
        )
    if reply.status >= 300:
        raise EscaError(f"{name} answered HTTP {reply.status}. Check the address.")

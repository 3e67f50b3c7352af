"""Telling people that a run needs them."""

import html
import logging
import os

from ..errors import EscaError
from ..manifest.figures import headline, left_out
from ..manifest.model import Manifest
from ..web import Web
from .config import CityConfig

log = logging.getLogger(__name__)
TIMEOUT_S = 10


def concern(manifest: Manifest, config: CityConfig) -> str | None:
    """What is wrong with a run that did publish, if anything."""
    texts = []
    if manifest.status == "partial":
        texts.append(f"The plan is partial. {' '.join(manifest.partial_because)}")
    if 100 * len(manifest.unassigned) > config.alert_left_out_pct * manifest.totals.low_charge:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in left_out(manifest).items())
        texts.append(
            f"Over {config.alert_left_out_pct:g}% of the low scooters were left out: {reasons}."
        )
    return " ".join([*texts, f"Run {manifest.run_id}: {headline(manifest)}."]) if texts else None


def send_alert(config: CityConfig | None, text: str) -> None:
    """Post to the webhook, if there is one. Its failure is logged, and never fails a run."""
    url = (config.webhook_url if config else None) or os.environ.get("ESCA_WEBHOOK_URL")
    if not url:
        return
    # Escaped as Slack asks, so that an id cannot mention a channel or pose as a link.
    body = {
        "text": html.escape(
            f"esca, {config.city if config else 'unknown city'}: {text}", quote=False
        )
    }
    try:
        with Web(TIMEOUT_S) as web:
            status = web.call(url, "The webhook", "POST", json=body).status
        if status >= 400:
            raise EscaError(f"The webhook answered HTTP {status}.")
    except EscaError as error:
        log.warning("The alert was not delivered. %s", error)

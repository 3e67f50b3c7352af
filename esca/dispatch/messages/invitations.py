"""`esca invite --send`: send chargers their links to the portal."""

import pandas as pd

from ...errors import EscaError, InputError
from ...wording import counted, listed
from ..config import CityConfig
from .delivery import Notice, addresses_in, check_channels, send_all


def check_can_send_links(config: CityConfig) -> None:
    """Raise InputError before any link is made, since a new link ends its holder's last."""
    check_channels()
    if not config.portal_url:
        raise InputError("--send needs portal_url, or the links would not open on a phone. Set it.")


def send_links(config: CityConfig, roster: pd.DataFrame, urls: dict[str, str]) -> str:
    """Send each charger their link, and return a summary. Raise EscaError if sending fails."""
    addresses = addresses_in(roster)
    notices = [
        Notice(
            name,
            f"{config.city}: your personal link",
            f"Open this link once on your phone, and do not pass it on. It shows your tours: {url}",
        )
        for name, url in urls.items()
        if name in addresses
    ]
    sent = send_all(notices, addresses)
    summary = f"Sent {counted(len(sent), 'link')}."
    if without := sorted(urls.keys() - addresses.keys()):
        summary += f" The roster has no address for {listed(without, 30)}: pass theirs on yourself."
    if failed := sorted({notice.charger_id for notice in notices} - sent):
        raise EscaError(
            f"{summary} Sending failed for {listed(failed, 30)}. Pass those links on yourself, or "
            "name these chargers in another `esca invite --send`."
        )
    return summary

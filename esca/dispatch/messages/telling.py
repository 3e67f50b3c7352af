"""After a run is published, tell each charger whatever they have not yet been told."""

import logging
import uuid

import pandas as pd

from ...ledger.duty import ENOUGH_TIME
from ...ledger.model import Ledger
from ...manifest.files import charger_file
from ...manifest.model import Manifest
from ...store.history import History
from ...store.inputs import stored_ledger
from ...store.links import shared_link
from ...store.told import Told, ToldRecord
from ...web import without_secrets
from ...wording import counted, listed
from ..config import CityConfig
from .delivery import Notice, addresses_in, channels, check_channels, send_all
from .news import News, deadline_of, news_of, wording

log = logging.getLogger(__name__)
SUBJECTS = {"new": "a new tour", "changed": "your tour has changed", "cancelled": "tour cancelled"}


def tell_chargers(config: CityConfig, manifest: Manifest, roster: pd.DataFrame) -> list[str]:
    """Send the messages that are due, and return what the dispatcher must be alerted to."""
    check_channels()
    history, addresses, sender = config.history(), addresses_in(roster), uuid.uuid4().hex
    if not addresses or history.latest().run_id != manifest.run_id:
        return []  # a newer run tells what holds now
    ledger, record = stored_ledger(history, manifest), ToldRecord(history)
    record.save({}, sender)
    news = {one.charger_id: one for one in news_of(manifest, ledger, record.chargers)}
    on_roster = set(roster["charger_id"])
    if unreachable := sorted(on_roster.intersection(news) - addresses.keys()):
        log.warning("The roster has no address for %s, so tell them.", listed(unreachable, 30))

    def note_sent(names: set[str]) -> bool:
        record.save({name: _as_told(news[name], record, manifest) for name in names})
        return record.sender == sender

    notices = [
        Notice(
            name,
            f"{config.city}: {SUBJECTS[one.kind]}",
            " ".join(
                [*wording(one, manifest, ledger, config), _where(config, history, manifest, name)]
            ),
        )
        for name, one in news.items()
        if name in addresses
    ]
    sent = send_all(notices, addresses, config.notify_seconds, note_sent)
    if record.sender != sender:
        return []  # another process has taken over
    unsent = sorted({notice.charger_id for notice in notices} - sent)
    if over := record.chargers.keys() - {tour.charger_id for tour in manifest.tours} - {*unsent}:
        record.save(dict.fromkeys(over))
    if not unsent:
        return []
    return [
        f"{counted(len(unsent), 'message')} could not be sent, to {listed(unsent, 30)}. Tell them, "
        "or run again to send what is left. `esca check --message` tries the service."
    ]


def _as_told(news: News, record: ToldRecord, manifest: Manifest) -> Told | None:
    if not news.tour:
        return None
    before = record.chargers.get(news.charger_id)
    since = before.since if before and news.kind == "changed" else manifest.as_of
    return Told(
        stop_ids=[str(stop.stop_id) for stop in news.tour.stops],
        since=since,
        start_after=news.tour.start_after,
        until=deadline_of(news.tour),
    )


def _where(config: CityConfig, history: History, manifest: Manifest, charger_id: str) -> str:
    if config.portal_url:
        return f"See your page: {without_secrets(config.portal_url).rstrip('/')}/"
    sheet = charger_file(charger_id, "html")
    is_shared = config.share_links and sheet in manifest.files
    if is_shared and (link := shared_link(history, manifest, sheet)):
        return f"See your sheet: {link}"
    return "Ask the dispatcher for your sheet."


def uninformed_chargers(
    config: CityConfig, roster: pd.DataFrame, ledger: Ledger, invited: frozenset[str]
) -> frozenset[str]:
    """Return those with an open stop who were not told of their tour in time, or cannot open it."""
    if not channels() or not (addresses := addresses_in(roster)):
        return frozenset()
    told, informed = ToldRecord(config.history()).chargers, set[str]()
    for stop in ledger.open_stops:
        name, last = stop.charger_id, told.get(stop.charger_id)
        last_useful = max(stop.promised_at, stop.promised_until - ENOUGH_TIME)
        was_told = last and stop.stop_id in last.stop_ids and last.since <= last_useful
        can_open = name in invited or not config.portal_url
        # One who has a link and no address follows their page, as without messages.
        if (was_told and can_open) or (name in invited and name not in addresses):
            informed.add(name)
    return frozenset({stop.charger_id for stop in ledger.open_stops} - informed)

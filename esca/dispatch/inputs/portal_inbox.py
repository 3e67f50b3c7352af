"""Read the reports and orders that the portal has left for the next run."""

from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from ...ingest.events import REPORTS
from ...ledger.model import Ledger, Message, Order
from ...ledger.reports.idempotency import already_applied, applied_hashes, unapplied
from ...store.history import History
from ...store.inbox import Inbox
from ...store.invitations import read_invitations


@dataclass(frozen=True)
class InboxContents:
    reports: pd.DataFrame
    orders: list[Order]
    consumed_keys: list[str]
    """The store keys of entries that an earlier run has applied, and that can be deleted."""
    invited: frozenset[str]


def read_inbox(history: History, ledger: Ledger, as_of: datetime) -> InboxContents:
    inbox = Inbox(history)
    keys = inbox.keys()
    applied = already_applied(applied_hashes(ledger), keys)
    entries = inbox.read([key for name, key in keys.items() if name not in applied])
    rows = [
        dict(one, latest=one.time, line=0, finished=True, report_id=one.name)
        for one in entries
        if isinstance(one, Message)
    ]
    reports = unapplied(pd.DataFrame(rows, columns=list(REPORTS)).astype(REPORTS), ledger, as_of)
    orders = [one for one in entries if isinstance(one, Order)]
    new = {*reports["report_id"], *(order.name for order in orders)}

    invited = frozenset(filter(None, read_invitations(history)[0].holders.values()))
    consumed_keys = [key for name, key in keys.items() if name not in new]
    return InboxContents(reports, orders, consumed_keys, invited)

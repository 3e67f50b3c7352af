"""Read the reports and orders that the portal has left for the next run."""

from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from ...ingest.events import REPORTS
from ...ledger.model import Ledger, Message, Order
from ...ledger.reports.idempotency import already_applied, applied_hashes, unapplied
from ...manifest.model import Manifest
from ...store.history import History
from ...store.inbox import Inbox
from ...store.invitations import invited_chargers
from ...wording import in_utc


@dataclass(frozen=True)
class InboxContents:
    reports: pd.DataFrame
    orders: list[Order]
    consumed_keys: list[str]
    """The store keys of entries that an earlier run has applied, and that can be deleted."""
    unusable_keys: list[str]
    """Those of entries that are damaged or too old, and are to be set aside."""
    invited: frozenset[str]
    warnings: list[str]


def read_inbox(
    history: History, last: Manifest | None, ledger: Ledger, as_of: datetime
) -> InboxContents:
    inbox = Inbox(history)
    keys = inbox.keys()
    applied = already_applied(applied_hashes(ledger), keys)
    entries, faults = inbox.read_with_faults(
        [key for name, key in keys.items() if name not in applied]
    )
    rows = [
        dict(one, latest=one.time, line=0, finished=True, report_id=one.name)
        for one in entries
        if isinstance(one, Message)
    ]
    reports = unapplied(pd.DataFrame(rows, columns=list(REPORTS)).astype(REPORTS), ledger, as_of)
    orders = [one for one in entries if isinstance(one, Order)]
    new = {*reports["report_id"], *(order.name for order in orders)}
    too_old = {
        keys[one.name]: f"{history.store.address(keys[one.name])} is too old to apply, and is set "
        f"aside: {one.charger_id} reported {one.event} {one.vehicle_id or 'for the tour'} at "
        f"{in_utc(one.time)}. If it changes pay, use `esca settle`."
        for one in entries
        if isinstance(one, Message) and one.name not in new
    }
    unusable = sorted({*faults, *too_old} - {keys[name] for name in new})
    invited, warnings = invited_chargers(history, last)
    warnings += [*faults.values(), *too_old.values()]
    return InboxContents(
        reports, orders, [keys[name] for name in applied], unusable, invited, warnings
    )

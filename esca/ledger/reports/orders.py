"""Resolve the dispatcher's orders to scooters, and apply those that skip one."""

from datetime import timedelta
from typing import NamedTuple

from ..evidence import Evidence
from ..model import Order, TrackedScooter
from ..spelling import IdIndex
from ..update import LedgerUpdate
from .scooters import ScooterFinder


class Directive(NamedTuple):
    order: Order
    scooter: TrackedScooter | None
    """None if the name fits no scooter, or several."""


def directives(update: LedgerUpdate, evidence: Evidence) -> list[Directive]:
    """Pair each order with its scooter. Of a skip and another order for one, the later wins.

    Call this before applying the export, so that a scooter is followed through a change of id.
    """
    if not evidence.orders:
        return []
    finder = ScooterFinder(update, evidence)
    by_code = IdIndex(zip(evidence.vehicles["code"], evidence.vehicles["vehicle_id"], strict=True))
    last: dict[tuple[object, str], Directive] = {}
    for order in evidence.orders:
        names = [order.vehicle, *(ids if len(ids := by_code[order.vehicle]) == 1 else ())]
        found = (find(order, name) for name in names for find in (finder.known, finder.track_new))
        scooter = next(filter(None, found), None)
        key = scooter.key if scooter else order.vehicle
        for kind in ("end_skip", "urgent", "assign") if order.kind == "skip" else ("skip",):
            last.pop((key, kind), None)
        last[key, order.kind] = Directive(order, scooter)
    return list(last.values())


def apply_skips(update: LedgerUpdate, orders: list[Directive]) -> None:
    """Start the skips that were ordered. Any other order for a scooter ends its skip."""
    for order, scooter in orders:
        if scooter:
            is_skip = order.kind == "skip"
            scooter.skipped_until = update.as_of + timedelta(hours=order.hours) if is_skip else None
            if is_skip and (stop := update.open_stop(scooter)):
                update.end(stop, "ordered")

"""Orders from the board. Each is checked at once as far as that can be done without a search."""

from collections import Counter
from datetime import UTC, datetime
from typing import Any, NamedTuple

import pandas as pd
from pydantic import BaseModel, Field

from ..dispatch.config import CityConfig
from ..dispatch.orders import NOT_ON_DUTY, NOT_WAITING, refusal
from ..dispatch.schedule import next_runs
from ..geo import metres_between
from ..ledger.duty import may_get_a_tour
from ..ledger.model import LONGEST_SKIP_HOURS, SKIP_HOURS, Key, Order, OrderKind, Position
from ..pages.rendering import clock
from ..planning.chargers import with_names_split
from ..planning.instance import permissions
from ..planning.pinning import NO_FREE_ADAPTER, NOT_PERMITTED
from ..planning.reasons import EXPLANATIONS
from ..store.inbox import DISPATCHER, entry_name
from .reporting import MAX_PENDING, Id, Refused, Text
from .repository import CityRepository
from .run_view import RunView

NOT_LISTED = "the newest plan does not list it"


class PostedOrder(BaseModel):
    id: Id
    order: OrderKind
    operator: Text
    vehicle_id: Text
    charger_id: Text = ""
    hours: float = Field(default=SKIP_HOURS, gt=0, le=LONGEST_SKIP_HOURS)


class Target(NamedTuple):
    """The scooter that an order names."""

    key: Key
    code: str
    position: Position
    zone: str
    barred: tuple[str, ...]
    owner: str
    """The charger whose open stop it is, if any."""
    is_skipped: bool
    obstacle: str
    """Why no tour can take it now. Empty if one may."""


def takes_effect(config: CityConfig, run: RunView) -> str:
    if not config.schedule:
        return "Orders take effect with the next run. None is scheduled, so start one."
    [due] = next_runs(config.schedule, config.timezone, datetime.now(UTC), 1)
    return f"Orders take effect with the next run, due {clock(due, run.settings)}."


def store_order(repository: CityRepository, posted: PostedOrder) -> None:
    """Store an order, unless it is known to break a rule."""
    run, waiting = repository.run_with_orders()
    name = entry_name(DISPATCHER, posted.id)
    if name in run.ledger.orders_applied or any(order.name == name for order in waiting):
        return
    if len(waiting) >= MAX_PENDING:
        raise Refused(429, f"More than {MAX_PENDING:,} orders wait for the next run.")
    target = _target(run, (posted.operator, posted.vehicle_id))
    order = Order(
        name=name,
        kind=posted.order,
        vehicle=posted.vehicle_id,
        code=target.code if target else "",
        operator=posted.operator,
        charger_id=posted.charger_id if posted.order == "assign" else "",
        hours=posted.hours,
        received_at=datetime.now(UTC),
    )
    if rule := _broken_rule(repository, run, waiting, order, target):
        raise Refused(422, refusal(order, rule))
    repository.inbox.add(order)


def cancel_order(repository: CityRepository, name: str) -> None:
    """Delete a waiting order. A run that has already read it follows it all the same."""
    keys, run = repository.inbox.keys_of(None), repository.run()
    if run and name in run.ledger.orders_applied:
        raise Refused(409, "A run has already taken that order. Give another to reverse it.")
    repository.inbox.delete([keys[name]] if name in keys else [])


def candidates(repository: CityRepository, key: Key) -> list[dict[str, str]]:
    """List the other chargers to whom the scooter could be assigned, nearest home first."""
    run, waiting = repository.run_with_orders()
    target, roster = _target(run, key), repository.roster()
    if not target or target.obstacle:
        return []
    rules = _rules_against(run, waiting, target, list(roster.values()))
    free = [roster[name] for name, rule in rules.items() if not rule and name != target.owner]
    free.sort(key=lambda row: metres_between((row.lat, row.lon), target.position))
    return [{"id": row.charger_id, "name": row.name} for row in free]


def _target(run: RunView, key: Key) -> Target | None:
    """Find a scooter that the newest plan lists, or that the ledger follows."""
    listed = run.listed.get(key)
    reason = getattr(listed, "reason", None)
    with run.preview() as preview:
        tracked = next((one for one in preview.update.scooters if one.key == key), None)
        barred = tracked.barred if tracked else ()
        stop = preview.update.stops.get(str(getattr(listed, "stop_id", "")))
        owner = stop.charger_id if stop and not stop.outcome else ""
        is_gone = bool(tracked and tracked.hold) or bool(stop and stop.outcome == "missing")
    if listed:
        code, position, zone = listed.code, (listed.lat, listed.lon), listed.zone
    elif tracked:
        code, position, zone = tracked.code, tracked.position, ""
    else:
        return None
    is_skipped, obstacle = bool(tracked and tracked.skipped_until), ""
    if is_gone or not (listed or is_skipped):
        obstacle = NOT_WAITING
    elif reason == "out_of_reach" or reason == "off_road":
        obstacle = EXPLANATIONS[reason][0]
    return Target(key, code, position, zone, barred, owner, is_skipped, obstacle)


def _broken_rule(
    repository: CityRepository,
    run: RunView,
    waiting: list[Order],
    order: Order,
    target: Target | None,
) -> str:
    if not target:
        return NOT_LISTED
    if order.kind == "end_skip":
        return "" if target.is_skipped else "it is not skipped"
    if order.kind == "skip":
        return ""
    if target.obstacle or order.kind == "urgent":
        return target.obstacle
    if not (row := repository.roster().get(order.charger_id)):
        return NOT_ON_DUTY
    return _rules_against(run, waiting, target, [row])[order.charger_id]


def _rules_against(
    run: RunView, waiting: list[Order], target: Target, rows: list[Any]
) -> dict[str, str]:
    """Return, for each of these chargers, the rule against assigning them the scooter, or ""."""
    now = datetime.now(UTC)
    with run.preview() as preview:
        ledger = preview.as_ledger()
        owners = {(s.operator, s.listed_ids[-1]): s.charger_id for s in ledger.open_stops}
        busy = Counter(
            hold.charger_id
            for one in ledger.scooters
            if (hold := one.hold) and hold.busy and not hold.released
        )
        off_duty = {
            row.charger_id for row in rows if not may_get_a_tour(ledger, row, now, run.settings)
        }
    for order in (order for order in waiting if order.kind in ("skip", "assign")):
        owners[order.operator, order.vehicle] = order.charger_id
    busy += Counter(name for key, name in owners.items() if key != target.key)

    def rule(row: Any, is_permitted: bool) -> str:
        if row.charger_id in off_duty:
            return NOT_ON_DUTY
        if not is_permitted:
            return NOT_PERMITTED
        is_full = row.job != "swap" and busy[row.charger_id] >= run.capacity_of(row)
        return NO_FREE_ADAPTER if is_full else ""

    permitted = _permitted(run, target, pd.DataFrame(rows))
    return {row.charger_id: rule(row, may) for row, may in zip(rows, permitted, strict=True)}


def _permitted(run: RunView, target: Target, chargers: pd.DataFrame) -> list[bool]:
    operator = target.key[0]
    is_swappable = not (chargers["job"] == "swap").any() or target.key not in run.not_swappable
    scooter = {"operator": operator, "zone": target.zone, "barred": target.barred}
    if not target.zone:  # a skipped scooter has none until it is planned again
        chargers = chargers.assign(zones="")
    chargers = with_names_split(chargers, {"zones": {target.zone.lower()}, "operators": {operator}})
    permitted, [group] = permissions(
        pd.DataFrame([scooter | {"swappable": is_swappable}]), chargers
    )
    return permitted[:, group].tolist()

"""The dispatcher's board: the map of the newest run, each tour's progress, and orders."""

from collections import defaultdict
from datetime import UTC, datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from ..dispatch.orders import refusal
from ..dispatch.schedule import next_runs
from ..ingest.roster import names_in
from ..ledger.chargers import has_set_out
from ..ledger.findings import VISITED
from ..ledger.model import LONGEST_SKIP_HOURS, SKIP_HOURS, Order
from ..ledger.views import ONE_NIGHT
from ..pages.rendering import clock
from ..planning.reasons import EXPLANATIONS
from ..store.inbox import DISPATCHER, entry_name
from .reporting import MAX_PENDING, Id, Refused, Text
from .repository import CityRepository
from .run_view import RunView


class PostedOrder(BaseModel):
    id: Id
    order: Literal["skip", "urgent", "assign"]
    operator: Text
    vehicle_id: Text
    charger_id: Text = ""
    hours: float = Field(default=SKIP_HOURS, gt=0, le=LONGEST_SKIP_HOURS)


def board_state(repository: CityRepository) -> dict[str, Any]:
    keys, run = repository.inbox.keys(), repository.run()
    if not run:
        return {"run_id": None}
    repository.add_messages(keys, run)
    orders = [str(entry) for entry in repository.pending(keys, run) if isinstance(entry, Order)]
    tours, listed = [], {stop.stop_id for tour in run.tours.values() for stop in tour.stops}
    with run.preview() as preview:
        update, earlier = preview.update, defaultdict[str, list[str]](list)
        for stop in update.stops.values():
            is_tonights = stop.promised_at >= run.manifest.as_of - ONE_NIGHT
            if is_tonights and stop.outcome in VISITED and stop.stop_id not in listed:
                earlier[stop.charger_id].append(stop.outcome)
        for name, tour in run.tours.items():
            states = [update.stops[str(stop.stop_id)].outcome or "open" for stop in tour.stops]
            accepted = has_set_out(update, name, preview.finder.of_charger[name])
            tours.append(
                {"charger_id": name, "accepted": accepted, "states": states + earlier.pop(name, [])}
            )
        missing = [
            {"vehicle_id": one.vehicle_id, "charger_id": miss.charger_id, "reason": miss.reason}
            for one in update.scooters
            for miss in one.misses
        ]
    skipped = [
        f"{one.code or one.vehicle_id} is skipped until {clock(one.skipped_until, run.settings)}"
        for one in run.ledger.scooters
        if one.skipped_until
    ]
    return {
        "run_id": run.manifest.run_id,
        "tours": tours,
        "of_ended_tours": [state for states in earlier.values() for state in states],
        "orders": orders,
        "skipped": skipped,
        "missing": missing,
        "takes_effect": takes_effect(repository, run),
    }


def takes_effect(repository: CityRepository, run: RunView) -> str:
    config = repository.config
    if not config.schedule:
        return "Orders take effect with the next run. None is scheduled, so start one."
    [due] = next_runs(config.schedule, config.timezone, datetime.now(UTC), 1)
    return f"Orders take effect with the next run, due {clock(due, run.settings)}."


def store_order(repository: CityRepository, run: RunView, posted: PostedOrder) -> None:
    """Store an order, unless the newest plan shows that it breaks a rule. Runs check the rest."""
    order = Order(
        name=entry_name(DISPATCHER, posted.id),
        kind=posted.order,
        vehicle=posted.vehicle_id,
        operator=posted.operator,
        charger_id=posted.charger_id if posted.order == "assign" else "",
        hours=posted.hours,
        received_at=datetime.now(UTC),
    )
    keys = repository.inbox.keys_of(None)
    if order.name in keys or order.name in run.ledger.orders_applied:
        return
    if len(keys) >= MAX_PENDING:
        raise Refused(429, f"More than {MAX_PENDING:,} orders wait for the next run.")
    if rule := _broken_rule(repository, run, order):
        raise Refused(422, refusal(order, rule))
    repository.inbox.add(order)


def _broken_rule(repository: CityRepository, run: RunView, order: Order) -> str | None:
    listed = [*(s for tour in run.manifest.tours for s in tour.stops), *run.manifest.unassigned]
    key = order.operator, order.vehicle
    if not (scooter := next((s for s in listed if (s.operator, s.vehicle_id) == key), None)):
        return "the newest plan does not list it"
    if order.kind != "skip" and getattr(scooter, "reason", None) in ("out_of_reach", "off_road"):
        return EXPLANATIONS[scooter.reason][0]  # type: ignore[attr-defined]
    if order.kind != "assign":
        return None
    charger = repository.roster().get(order.charger_id)
    if not charger or not charger.available or order.charger_id in run.ledger.off_duty:
        return "that charger is not on duty"
    for column, name in {"zones": scooter.zone.lower(), "operators": scooter.operator}.items():
        if (allowed := names_in(getattr(charger, column), {name})) and name not in allowed:
            return f"the charger's {column} exclude it"
    return None

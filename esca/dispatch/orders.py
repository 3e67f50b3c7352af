"""Work out which of the dispatcher's orders a plan followed, and why it refused the others."""

from datetime import timedelta
from typing import NamedTuple

from ..errors import OptionError
from ..ledger.model import Ledger, Order, OrderResult
from ..ledger.planning_state import PlanningState
from ..ledger.reports.orders import Directive
from ..ledger.review import Review
from ..manifest.model import FollowedOrder
from ..planning.plan import Plan
from ..planning.reasons import EXPLANATIONS

RESULTS_KEPT_FOR, MAX_RESULTS = timedelta(hours=24), 1000
NOT_ON_DUTY = "that charger is not on duty"
NOT_WAITING = "it is not waiting on the street with a low battery"


class JudgedOrders(NamedTuple):
    followed: list[FollowedOrder]
    warnings: list[str]
    """One for each refused order from the board."""
    results: list[OrderResult]
    """For the next ledger: the recent ones of earlier runs, and then this run's."""


def judge_orders(orders: list[Order], before: Ledger, review: Review, plan: Plan) -> JudgedOrders:
    """Judge a run's orders. Raise OptionError if one that is an option of the run is refused."""
    now, applied = review.update.as_of, [order for order, _ in review.directives]
    results = [result for result in before.order_results if result.at > now - RESULTS_KEPT_FOR]
    results += [
        OrderResult(order=str(order), at=now, refusal="a later order has replaced it")
        for order in orders
        if order not in applied
    ]
    followed, warnings = [], []
    for order, scooter in review.directives:
        rule = _refusal_reason(Directive(order, scooter), review.state, plan)
        results.append(OrderResult(order=str(order), at=now, refusal=rule or ""))
        if rule and not order.name:
            raise OptionError(f"{refusal(order, rule)} Change or drop it.")
        if rule:
            warnings.append(refusal(order, rule))
        elif scooter and order.kind != "end_skip":  # readers know only the released kinds
            followed.append(
                FollowedOrder(
                    order=order.kind,
                    operator=scooter.operator,
                    vehicle_id=scooter.vehicle_id,
                    charger_id=order.charger_id or None,
                    until=scooter.skipped_until,
                )
            )
    return JudgedOrders(followed, warnings, results[-MAX_RESULTS:])


def refusal(order: Order, rule: str) -> str:
    return f"The order to {order} is refused: {rule}."


def _refusal_reason(directive: Directive, state: PlanningState, plan: Plan) -> str | None:
    order, scooter = directive
    if not scooter:
        return "no export lists exactly one scooter of that id or code"
    if order.kind in ("skip", "end_skip"):
        return None
    if order.kind == "assign" and order.charger_id not in state.on_duty:
        return NOT_ON_DUTY
    if rule := plan.refused.get(scooter.key):
        return rule
    for one, (reason, *_) in plan.left_out:
        if one.key == scooter.key:
            return f"it is left out as {reason}: {EXPLANATIONS[reason][0]}"
    is_planned = any(one.key == scooter.key for tour in plan.tours for one in tour.stops)
    return None if is_planned else NOT_WAITING

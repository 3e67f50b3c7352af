"""Work out which of the dispatcher's orders a plan followed, and why it refused the others."""

from ..errors import OptionError
from ..ledger.model import Order
from ..ledger.planning_state import PlanningState
from ..ledger.reports.orders import Directive
from ..manifest.model import FollowedOrder
from ..planning.plan import Plan
from ..planning.reasons import EXPLANATIONS


def judge_orders(
    directives: list[Directive], state: PlanningState, plan: Plan
) -> tuple[list[FollowedOrder], list[str]]:
    """Return the followed orders, and a warning for each refused order from the board.

    A refused order that was given as an option of this run raises OptionError instead.
    """
    followed, warnings = [], []
    for order, scooter in directives:
        rule = _refusal_reason(Directive(order, scooter), state, plan)
        if scooter and not rule:
            followed.append(
                FollowedOrder(
                    order=order.kind,
                    operator=scooter.operator,
                    vehicle_id=scooter.vehicle_id,
                    charger_id=order.charger_id or None,
                    until=scooter.skipped_until,
                )
            )
        elif order.name:
            warnings.append(refusal(order, rule))
        else:
            raise OptionError(f"{refusal(order, rule)} Change or drop it.")
    return followed, warnings


def refusal(order: Order, rule: str | None) -> str:
    return f"The order to {order} is refused: {rule}."


def _refusal_reason(directive: Directive, state: PlanningState, plan: Plan) -> str | None:
    order, scooter = directive
    if not scooter:
        return "no export lists exactly one scooter of that id or code"
    if order.kind == "skip":
        return None
    if order.kind == "assign" and order.charger_id not in state.on_duty:
        return "that charger is not on duty"
    if rule := plan.refused.get(scooter.key):
        return rule
    for one, (reason, *_) in plan.left_out:
        if one.key == scooter.key:
            return f"it is left out as {reason}: {EXPLANATIONS[reason][0]}"
    is_planned = any(one.key == scooter.key for tour in plan.tours for one in tour.stops)
    return None if is_planned else "it is not waiting on the street with a low battery"

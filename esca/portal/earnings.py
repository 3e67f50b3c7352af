"""What a charger has earned tonight and this week, and what is not yet paid."""

from datetime import datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from ..ledger.disputes import describe_return
from ..ledger.progress import ONE_NIGHT
from ..ledger.returns import is_outstanding
from .charger_view import ChargerView, Json

NOT_YET = ("paid", "pending", "disputed")


def earnings(view: ChargerView) -> Json | None:
    """Sum what `esca pay` has, and apart from that what is reported but not yet counted there."""
    adjustments = view.run.adjustments.get(view.charger_id, [])
    if not adjustments and not any(stop.rate for stop in view.recent):
        return None
    now = max(view.now, view.run.manifest.as_of).astimezone(ZoneInfo(view.run.settings.timezone))
    monday = datetime.combine(now.date() - timedelta(days=now.weekday()), time(), now.tzinfo)

    def paid_since(start: datetime) -> Decimal:
        paid = (stop.amount for stop in view.recorded if stop.pay_date and stop.pay_date >= start)
        return sum(paid, adjusted_since(start))

    def adjusted_since(start: datetime) -> Decimal:
        return sum((amount for at, amount in adjustments if at >= start), Decimal(0))

    counted = {stop.stop_id for stop in view.recorded if stop.pay == "paid"}
    waiting = [s for s in view.recent if s.pay in NOT_YET and s.stop_id not in counted]
    amounts = {
        "tonight": paid_since(now - ONE_NIGHT),
        "week": paid_since(monday),
        "adjustments": adjusted_since(monday),
        "not_yet_counted": sum((stop.rate or 0 for stop in waiting), Decimal(0)),
    }
    shown = {name: view.money(amount) for name, amount in amounts.items()}
    return {name: float(amount) for name, amount in amounts.items()} | {"shown": shown}


def pending_pay(view: ChargerView) -> list[Json]:
    """List the pickups whose pay waits or is held, or that are late, each with the reason."""
    rows = []
    for stop in view.recent:
        if stop.pay == "pending":
            why = "Paid once it is back on the street, charged."
        elif stop.pay == "disputed":
            why = f"{describe_return(stop)} Its pay is held: ask the dispatcher.".strip()
        elif stop.return_status == "not_returned" and is_outstanding(stop):
            why = describe_return(stop)
        else:
            continue
        amount = view.money(stop.rate) if stop.rate and stop.pay != "paid" else ""
        rows.append(view.names(stop) | {"why": why, "amount": amount})
    return rows

"""What a charger has earned tonight and this week."""

from datetime import datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from ..ledger.progress import ONE_NIGHT
from .charger_view import ChargerView, Json


def earnings(view: ChargerView) -> Json | None:
    """Sum what `esca pay` has, and apart from that what is reported but not yet counted there."""
    if not any(stop.rate for stop in view.recent):
        return None
    now = max(view.now, view.run.manifest.as_of).astimezone(ZoneInfo(view.run.settings.timezone))
    monday = datetime.combine(now.date() - timedelta(days=now.weekday()), time(), now.tzinfo)

    def paid_since(start: datetime) -> Decimal:
        paid = (s.amount for s in view.recorded if s.happened_at and s.happened_at >= start)
        return sum(paid, Decimal(0))

    counted = {stop.stop_id for stop in view.recorded if stop.pay == "paid"}
    waiting = [s for s in view.recent if s.pay in ("paid", "disputed") and s.stop_id not in counted]
    amounts = {
        "tonight": paid_since(now - ONE_NIGHT),
        "week": paid_since(monday),
        "not_yet_counted": sum((stop.rate or 0 for stop in waiting), Decimal(0)),
    }
    shown = {name: view.money(amount) for name, amount in amounts.items()}
    return {name: float(amount) for name, amount in amounts.items()} | {"shown": shown}

"""The pay rate of a stop, which is fixed when the stop is promised."""

from decimal import ROUND_CEILING, Decimal

import pandas as pd

from ...settings import PlanSettings
from ..findings import Job

CENT, PRECISION = Decimal("0.01"), Decimal("0.0001")
RATE_KEYS: dict[Job, str] = {"collect": "pay_per_scooter", "swap": "pay_per_swap"}


def as_decimal(amount: float) -> Decimal:
    """Return the decimal as the config wrote it, without the float's rounding error."""
    return Decimal(repr(float(amount))).quantize(PRECISION)


def personal_rates(roster: pd.DataFrame) -> dict[tuple[str, Job], float]:
    """Return the rates that the roster states, by charger and job."""
    return {
        (name, job): rate
        for job, column in RATE_KEYS.items()
        if column in roster  # the stored rosters of earlier releases have neither
        for name, rate in zip(roster["charger_id"], roster[column], strict=True)
        if pd.notna(rate)
    }


def usual_rate(
    charger_id: str, job: Job, personal: dict[tuple[str, Job], float], settings: PlanSettings
) -> float | None:
    return personal.get((charger_id, job), getattr(settings, RATE_KEYS[job]))


def new_rates(
    count: int,
    offered: Decimal,
    duration_min: float,
    each_stop: float | None,
    settings: PlanSettings,
) -> list[Decimal | None]:
    """Return rates for a tour's new stops. `offered` is the total for its carried stops."""
    if each_stop is None and settings.min_pay_per_hour is None:
        return [None] * count
    base_rate = as_decimal(each_stop or 0)
    shortfall = as_decimal(settings.min_pay_per_hour or 0) * as_decimal(duration_min) / 60 - offered
    if not count or shortfall <= base_rate * count:
        return [base_rate] * count
    each, remainder = divmod(int((shortfall / CENT).to_integral_value(ROUND_CEILING)), count)
    return [max(base_rate, (each + (index < remainder)) * CENT) for index in range(count)]


def format_amount(amount: Decimal) -> str:
    """Format an amount with two decimals, or with more if it has them."""
    return f"{amount:.2f}" if amount == amount.quantize(CENT) else f"{amount.normalize():f}"

"""HTML from templates, in which every value is escaped."""

from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..ledger.pay.rates import shown
from ..manifest.figures import length
from ..settings import PlanSettings
from ..wording import counted
from .places import headline

_TEMPLATES = Environment(
    loader=PackageLoader("esca.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


def render(template: str, settings: PlanSettings, **values: Any) -> bytes:
    page = _TEMPLATES.get_template(template).render(
        clock=partial(clock, settings=settings),
        length=partial(length, unit=settings.distance_unit),
        money=partial(money, settings=settings),
        counted=counted,
        headline=headline,
        settings=settings,
        **values,
    )
    return page.encode()


def clock(time: datetime, settings: PlanSettings) -> str:
    local = time.astimezone(ZoneInfo(settings.timezone))
    return f"{local:%a} {local.day} {local:%b}, {local:%H:%M}"


def money(amount: Decimal | float, settings: PlanSettings) -> str:
    gap = " " if len(settings.currency) > 1 else ""
    return f"{settings.currency}{gap}{shown(Decimal(str(amount)))}"

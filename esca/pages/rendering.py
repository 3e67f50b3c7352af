"""HTML from templates, in which every value is escaped."""

from datetime import datetime
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..ledger.pay.rates import shown
from ..manifest.figures import length
from ..settings import PlanSettings
from ..wording import counted

_TEMPLATES = Environment(
    loader=PackageLoader("esca.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


def render(template: str, settings: PlanSettings, **values: Any) -> bytes:
    def clock(time: datetime) -> str:
        local = time.astimezone(ZoneInfo(settings.timezone))
        return f"{local:%a} {local.day} {local:%b}, {local:%H:%M}"

    def money(amount: Decimal | float) -> str:
        gap = " " if len(settings.currency) > 1 else ""
        return f"{settings.currency}{gap}{shown(Decimal(str(amount)))}"

    page = _TEMPLATES.get_template(template).render(
        clock=clock,
        length=lambda metres: length(metres, settings.distance_unit),
        minutes=_minutes,
        money=money,
        counted=counted,
        settings=settings,
        **values,
    )
    return page.encode()


def _minutes(minutes: float) -> str:
    hours, rest = divmod(max(1, round(minutes)), 60)
    return f"{hours} h {rest:02} min" if hours else f"{rest} min"

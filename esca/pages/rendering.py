"""Renders the Jinja templates, escaping every value, and formats times and amounts for them."""

from datetime import datetime
from decimal import Decimal
from functools import cache, partial
from importlib.resources import files
from typing import Any
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..manifest import figures
from ..settings import PlanSettings
from ..wording import counted
from .tour_text import headline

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
        length=partial(figures.length, unit=settings.distance_unit),
        money=partial(money, settings=settings),
        counted=counted,
        headline=headline,
        inline=_inline,
        settings=settings,
        **values,
    )
    return page.encode()


@cache
def _inline(path: str) -> Markup:
    """Return a script or style sheet as it is. Jinja's `include` would parse it as a template."""
    return Markup(files("esca.pages").joinpath("templates", path).read_text("utf-8"))


def clock(time: datetime, settings: PlanSettings) -> str:
    """Format a time in the city's time zone, as in "Thu 6 Aug, 07:00"."""
    local = time.astimezone(ZoneInfo(settings.timezone))
    return f"{local:%a} {local.day} {local:%b}, {local:%H:%M}"


def money(amount: Decimal | float, settings: PlanSettings) -> str:
    return figures.money(amount, settings.currency)

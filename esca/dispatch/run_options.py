"""The options of a single run.

To add one, add a field at the end of `RunOptions`. `expand_run_options` then makes it an argument
of `esca.run` and `esca_flows.dispatch`, a field of the Prefect form and a flag of `esca run`.
"""

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import wraps
from typing import Annotated, Any, TypeVar, cast

from pydantic import Field, field_validator
from pydantic.fields import FieldInfo

from ..errors import InputError
from ..ledger.model import LONGEST_SKIP_HOURS, SKIP_HOURS, Order
from ..settings import PlanSettings, Settings
from ..wording import suggestion

Function = TypeVar("Function", bound=Callable[..., Any])
Texts = tuple[str, ...]


@dataclass(frozen=True)
class Flag:
    """How `esca run --help` shows an option. The flag's name defaults to the field's."""

    metavar: str | None = None
    name: str | None = None
    panel: str | None = None


class RunOptions(Settings):
    """What may differ from run to run. The store and the sources come only from the config."""

    as_of: datetime | None = None
    threshold_pct: Annotated[float | None, Field(ge=0, le=100), Flag("PCT", "--threshold")] = None
    """Collect scooters at or below this charge, in percent. Default: the config's."""
    chargers_off: Annotated[Texts, Flag("ID", "--off")] = ()
    """Ids from the roster. They get no tour in this run or for the next 12 hours."""
    chargers_back: Annotated[Texts, Flag("ID", "--back")] = ()
    """Ids of chargers who were marked off, and can work after all."""
    effort: Annotated[float | None, Field(gt=0, le=100)] = None
    """1 is the usual search, 0.25 is quicker, 4 finds shorter tours. Default: the config's."""
    fresh: bool = False
    """Drop earlier runs' promises, but keep busy adapters. Chargers on the road may lose stops."""
    dry_run: bool = False
    """Plan and show the result, but write nothing."""
    skip: Annotated[Texts, Flag("VEHICLE", panel="Orders")] = ()
    """Ids or codes of scooters to leave where they are."""
    skip_hours: Annotated[
        float | None, Field(gt=0, le=LONGEST_SKIP_HOURS), Flag("HOURS", panel="Orders")
    ] = None
    """How long they are skipped. Default: 12."""
    urgent: Annotated[Texts, Flag("VEHICLE", panel="Orders")] = ()
    """Ids or codes of scooters to plan before all others."""
    assign: Annotated[Texts, Flag("VEHICLE=CHARGER", panel="Orders")] = ()
    """A scooter and the charger who is to get it, as in K7X2=c7."""

    @field_validator("assign")
    @classmethod
    def _check_assignments(cls, texts: Texts) -> Texts:
        if not all(re.fullmatch(r".+=.+", text) for text in texts):
            raise ValueError("give a scooter and a charger, as in K7X2=c7")
        return texts

    def orders(self) -> list[Order]:
        hours, pairs = self.skip_hours or SKIP_HOURS, (text.rpartition("=") for text in self.assign)
        return [
            *(Order(kind="skip", vehicle=vehicle, hours=hours) for vehicle in self.skip),
            *(Order(kind="urgent", vehicle=vehicle) for vehicle in self.urgent),
            *(Order(kind="assign", vehicle=v.strip(), charger_id=c.strip()) for v, _, c in pairs),
        ]

    def check_chargers(self, known: set[str], roster_name: str) -> None:
        """Raise InputError if an option names a charger who is not in the roster."""
        assigned = {order.charger_id for order in self.orders() if order.kind == "assign"}
        for name in {*self.chargers_off, *self.chargers_back, *assigned} - known:
            raise InputError(f"{roster_name} has no charger '{name}'.{suggestion(name, known)}")

    def settings(self, config: PlanSettings) -> PlanSettings:
        """Return the config's plan settings, overridden by any options of the same name."""
        keys = set(PlanSettings.model_fields)
        configured = config.model_dump(include=keys, exclude_unset=True)
        return PlanSettings(**configured | self.model_dump(include=keys, exclude_none=True))


def _python_annotation(name: str, field: FieldInfo) -> Any:
    return Sequence[str] if field.annotation == Texts else field.annotation


def expand_run_options(
    annotation: Callable[[str, FieldInfo], Any] = _python_annotation, *, positional: bool = False
) -> Callable[[Function], Function]:
    """Replace `**options` in a function's signature with the fields of `RunOptions`.

    Typer, Prefect and `help` read that signature. `{options}` in the docstring becomes the fields'
    descriptions. `as_of` is left to the function, because each entry point takes it differently.
    """
    fields = {name: field for name, field in RunOptions.model_fields.items() if name != "as_of"}
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD if positional else inspect.Parameter.KEYWORD_ONLY
    descriptions = "\n    ".join(f"{name}: {field.description}" for name, field in fields.items())

    def decorate(function: Function) -> Function:
        *parameters, _ = inspect.signature(function).parameters.values()
        parameters += [
            inspect.Parameter(name, kind, default=field.default, annotation=annotation(name, field))
            for name, field in fields.items()
        ]
        signature = inspect.signature(function).replace(parameters=parameters)

        @wraps(function)
        def wrapper(*args: Any, **kwargs: Any) -> Any:
            return function(**signature.bind(*args, **kwargs).arguments)

        wrapper.__signature__ = signature  # type: ignore[attr-defined]
        wrapper.__annotations__ = {one.name: one.annotation for one in parameters}
        wrapper.__doc__ = (inspect.getdoc(function) or "").replace("{options}", descriptions)
        return cast(Function, wrapper)

    return decorate

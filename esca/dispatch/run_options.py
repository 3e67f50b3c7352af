"""The options of a single run.

To add one, add a field at the end of `RunOptions`. `expand_run_options` then makes it an argument
of `esca.run` and `esca_flows.dispatch`, a field of the Prefect form and a flag of `esca run`.
"""

import inspect
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import wraps
from typing import Annotated, Any, TypeVar, cast

from pydantic import Field, field_validator
from pydantic.fields import FieldInfo

from ..errors import InputError, OptionError
from ..ledger.model import LONGEST_SKIP_HOURS, SKIP_HOURS, Order
from ..ledger.spelling import IdIndex
from ..settings import PlanSettings, Settings, validated
from ..wording import listed, suggestion

Function = TypeVar("Function", bound=Callable[..., Any])
Texts = tuple[str, ...]
ASSIGNMENT = r".*\S.*=.*\S.*"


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

    @field_validator("chargers_off", "chargers_back", "skip", "urgent", "assign")
    @classmethod
    def _drop_blanks(cls, texts: Texts) -> Texts:
        return tuple(filter(None, map(str.strip, texts)))

    @field_validator("assign")
    @classmethod
    def _check_assignments(cls, texts: Texts) -> Texts:
        if not all(re.fullmatch(ASSIGNMENT, text) for text in texts):
            raise ValueError("give a scooter and a charger, as in K7X2=c7")
        return texts

    @classmethod
    def from_form(cls, form: dict[str, Any]) -> "RunOptions":
        """Read the Prefect form, where an item may be empty or hold several scooters."""
        given = {
            name: [item for item in value if item is not None] if isinstance(value, list) else value
            for name, value in form.items()
            if value is not None
        }
        try:
            options = validated(cls, given, "The run's form")
        except InputError as error:
            raise OptionError(str(error)) from None
        return options.model_copy(
            update={
                "skip": tuple(name for item in options.skip for name in _split(item)),
                "urgent": tuple(name for item in options.urgent for name in _split(item)),
                "assign": tuple(pair for item in options.assign for pair in _split_pairs(item)),
            }
        )

    def orders(self) -> list[Order]:
        hours, pairs = self.skip_hours or SKIP_HOURS, (text.rpartition("=") for text in self.assign)
        return [
            *(Order(kind="skip", vehicle=vehicle, hours=hours) for vehicle in self.skip),
            *(Order(kind="urgent", vehicle=vehicle) for vehicle in self.urgent),
            *(Order(kind="assign", vehicle=v.strip(), charger_id=c.strip()) for v, _, c in pairs),
        ]

    def with_roster_ids(self, ids: Collection[str], roster_name: str) -> "RunOptions":
        """Return these options with each charger spelt as in the roster, or raise OptionError."""
        index = IdIndex((name, name) for name in ids)

        def spelt(name: str) -> str:
            if not index[name]:
                raise OptionError(f"{roster_name} has no charger '{name}'.{suggestion(name, ids)}")
            return index[name][0]

        def all_spelt(items: Texts) -> Texts:
            # An id may itself hold a comma, so the whole item is tried first.
            return tuple(
                spelt(name) for item in items for name in ([item] if index[item] else _split(item))
            )

        off, back = all_spelt(self.chargers_off), all_spelt(self.chargers_back)
        if both := sorted({*off} & {*back}):
            raise OptionError(
                f"{listed(both)} cannot be in both chargers_off and chargers_back (--off and "
                "--back). Keep one of the two."
            )
        pairs = (text.rpartition("=") for text in self.assign)
        assign = tuple(f"{vehicle}={spelt(charger.strip())}" for vehicle, _, charger in pairs)
        changed = {"chargers_off": off, "chargers_back": back, "assign": assign}
        return self.model_copy(update=changed)

    def settings(self, config: PlanSettings) -> PlanSettings:
        """Return the config's plan settings, overridden by any options of the same name."""
        keys = set(PlanSettings.model_fields)
        configured = config.model_dump(include=keys, exclude_unset=True)
        return PlanSettings(**configured | self.model_dump(include=keys, exclude_none=True))


def _split(item: str) -> list[str]:
    return list(filter(None, map(str.strip, re.split("[,;]", item))))


def _split_pairs(item: str) -> list[str]:
    pairs = _split(item)
    return pairs if all(re.fullmatch(ASSIGNMENT, pair) for pair in pairs) else [item]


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

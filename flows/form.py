"""The form with which a dispatcher starts a run in the Prefect UI."""

from typing import Any

from prefect.utilities.callables import ParameterSchema

from esca.dispatch.run_options import ASSIGNMENT

from .deployments import deployed


def form_schema() -> ParameterSchema:
    """Return the form's JSON Schema. The server refuses a run whose parameters do not fit it."""
    schema = deployed.parameters.model_copy(deep=True)
    for field in schema.properties.values():
        _remove_null_option(field)
        if field.pop("items", None):
            # The UI sends an empty item as null. Without `items` it still shows plain text boxes.
            field["unevaluatedItems"] = {"type": ["string", "null"]}
    schema.properties["assign"]["unevaluatedItems"]["pattern"] = rf"^(\s*|{ASSIGNMENT})$"
    return schema


def _remove_null_option(field: dict[str, Any]) -> None:
    """Make "number or null" a plain number, or the form shows two tabs. Null still validates."""
    if options := field.pop("anyOf", None):
        del field["default"]
        field.update(next(option for option in options if option["type"] != "null"))

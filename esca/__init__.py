"""Short, clash-free tours for the freelancers who recharge shared e-scooters."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import EscaError, InputError

if TYPE_CHECKING:
    from .dispatch.pipeline import run
    from .dispatch.standalone_plan import plan
    from .manifest.model import Manifest
    from .store.history import load_latest
    from .store.outcomes import load_outcomes

__all__ = ["EscaError", "InputError", "Manifest", "load_latest", "load_outcomes", "plan", "run"]

# Imported on first use: `esca.solver` alone should not wait for pandas.
_MODULES = {
    "plan": ".dispatch.standalone_plan",
    "run": ".dispatch.pipeline",
    "load_latest": ".store.history",
    "load_outcomes": ".store.outcomes",
    "Manifest": ".manifest.model",
}


def __getattr__(name: str) -> Any:
    if name == "solver":
        return import_module(".solver", __name__)
    if name not in __all__:
        raise AttributeError(f"module 'esca' has no attribute '{name}'")
    return getattr(import_module(_MODULES[name], __name__), name)

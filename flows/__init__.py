"""The entry points: Prefect flows, their deployments, and the `esca` command."""

import os
from typing import TYPE_CHECKING, Any

# Prefect reads these on import. Telemetry is off unless the user turns it on.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")

if TYPE_CHECKING:
    from .pipeline import dispatch

__all__ = ["dispatch"]

# The garbage collector's threshold in esca's own processes. At Python's default of 700, it takes
# a quarter of the start-up time while Prefect's models are built.
GC_THRESHOLD = 20_000


def __getattr__(name: str) -> Any:
    """Import `dispatch` lazily: Prefect takes seconds to import, and `esca plan` needs none."""
    if name != "dispatch":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from .pipeline import dispatch

    return dispatch

"""The ways in: Prefect flows, their deployments, and the `esca` command."""

import os
from typing import TYPE_CHECKING, Any

# Prefect reads these on import. Nothing calls home unless the user has said that it may.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")

if TYPE_CHECKING:
    from .pipeline import dispatch

__all__ = ["dispatch"]

# For the processes that are esca's own. At Python's 700, a quarter of each start is spent on
# looking for garbage among Prefect's models.
OBJECTS_BETWEEN_COLLECTIONS = 20_000


def __getattr__(name: str) -> Any:
    """Prefect takes seconds to import, and `esca plan` does without."""
    if name != "dispatch":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from .pipeline import dispatch

    return dispatch

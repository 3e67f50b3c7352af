"""What a run's Logs tab shows: esca's warnings and progress, and Prefect's informative lines."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from esca.errors import EscaError

FLOWS = ("esca", "esca-run", "esca-recovery")
# A failed task logs its message once more, as "Finished in state Failed".
UNINFORMATIVE = {
    "prefect.task_runs": (
        "Finished in state Completed",
        "Finished in state Cancelled",
        "Task run failed with state",
    ),
    "prefect.flow_runs": ("Finished in state Running", "Running hook", "Hook "),
    "prefect.engine": (),
}


def without_flags(text: str) -> str:
    """Remove a message's hints for the command line. Each is a parenthesis that starts with --."""
    return re.sub(r" \(--[^)]*\)", "", text)


def _is_informative(record: logging.LogRecord) -> bool:
    """Leave out noise, and the tracebacks of errors whose message the run's state already has."""
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, EscaError):
        return False
    is_noise = str(record.msg).startswith(UNINFORMATIVE[record.name])
    return not (is_noise and getattr(record, "flow_name", None) in FLOWS)


for logger in UNINFORMATIVE:
    logging.getLogger(logger).addFilter(_is_informative)


@contextmanager
def logging_to(run_logger: Any) -> Iterator[None]:
    class RunLogHandler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            run_logger.log(record.levelno, without_flags(record.getMessage()))

    library, handler = logging.getLogger("esca"), RunLogHandler(logging.INFO)
    library.addHandler(handler)
    try:
        yield
    finally:
        library.removeHandler(handler)

"""What a run's Logs tab shows: esca's own lines, and no line for each task that went well."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

FLOWS = ("esca", "esca-run", "esca-recovery")


def _says_something(record: logging.LogRecord) -> bool:
    is_ours = getattr(record, "flow_name", None) in FLOWS
    return not (is_ours and str(record.msg).startswith("Finished in state Completed"))


logging.getLogger("prefect.task_runs").addFilter(_says_something)


@contextmanager
def logging_to(run_logger: Any) -> Iterator[None]:
    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            run_logger.log(record.levelno, record.getMessage())

    library, relay = logging.getLogger("esca"), Relay(logging.WARNING)
    library.addHandler(relay)
    try:
        yield
    finally:
        library.removeHandler(relay)

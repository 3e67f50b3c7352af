"""Forward esca's warnings to a run's Logs tab, and hide Prefect's lines for completed tasks."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

FLOWS = ("esca", "esca-run", "esca-recovery")


def _is_informative(record: logging.LogRecord) -> bool:
    is_ours = getattr(record, "flow_name", None) in FLOWS
    return not (is_ours and str(record.msg).startswith("Finished in state Completed"))


logging.getLogger("prefect.task_runs").addFilter(_is_informative)


@contextmanager
def logging_to(run_logger: Any) -> Iterator[None]:
    class RunLogHandler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            run_logger.log(record.levelno, record.getMessage())

    library, handler = logging.getLogger("esca"), RunLogHandler(logging.WARNING)
    library.addHandler(handler)
    try:
        yield
    finally:
        library.removeHandler(handler)

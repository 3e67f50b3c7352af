"""Terminal output. Results go to standard output, and everything else to standard error."""

import logging
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..wording import counted

if TYPE_CHECKING:
    from ..manifest.model import Manifest

MAP_LOGGER = "esca.distances.street_map"


def say(text: str, *, stderr: bool = False) -> None:
    """Print a line with control characters replaced, since user data may hold escape codes."""
    stream = sys.stderr if stderr else sys.stdout
    plain = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
    encoding = stream.encoding or "utf-8"
    print(plain.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def emit(document: str) -> None:
    """Write JSON or CSV to standard output as UTF-8, whatever the terminal's encoding."""
    sys.stdout.buffer.write(document.encode())
    sys.stdout.flush()


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a callback for the fraction done. The bar shows only if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich import progress
    from rich.console import Console

    columns = (*progress.Progress.get_default_columns()[:3], progress.TimeElapsedColumn())
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done: bar.update(task, total=1, completed=min(done, 0.99))


@contextmanager
def showing_map_progress() -> Iterator[None]:
    """Print the steps of preparing a street map, which may take minutes."""

    class TerminalHandler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            say(record.getMessage(), stderr=True)

    logger, handler = logging.getLogger(MAP_LOGGER), TerminalHandler()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def print_summary(manifest: "Manifest", where: dict[str, str], *, as_json: bool = False) -> None:
    from ..manifest.figures import dropoff_summary, headline, left_out, pay_summary, swap_summary

    for text in manifest.partial_because:
        say(f"Partial: {text}", stderr=True)
    for text in manifest.warnings:
        say(f"Warning: {text}", stderr=True)
    lines = {"Left out": left_out(manifest) or "none"}
    extras = {
        "Pay": pay_summary(manifest),
        "Swaps": swap_summary(manifest),
        "Drop-offs": dropoff_summary(manifest),
    }
    lines |= {label: text for label, text in extras.items() if text}
    if manifest.previous_run_id:
        statuses = Counter[str](tour.status for tour in manifest.tours)
        statuses.update(tour.status for tour in manifest.ended_tours)
        lines["Tours"] = ", ".join(f"{n} {status}" for status, n in statuses.items()) or "none"
    if broken := len(manifest.broken_promises):
        lines["Broken"] = f"{counted(broken, 'promise')}, listed in the manifest"
    say(f"{manifest.city}: {headline(manifest)}.", stderr=as_json)
    for label, text in (lines | where).items():
        say(f"  {label:<9} {text}", stderr=as_json)
    if as_json:
        emit(manifest.to_json())

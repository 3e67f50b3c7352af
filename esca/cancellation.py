"""Ending work early: on a signal, or when it has hung.

The work runs in a thread of its own, so the caller is never stuck in a kernel or on a socket.
"""

import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import TypeVar

from .errors import EscaError

Job = TypeVar("Job")
Result = TypeVar("Result")
WIND_DOWN_S = 2


class Cancelled(BaseException):
    """Raised in work that nobody waits for any more."""


@dataclass
class _Progress:
    checkpoint_at: float
    step: str = "start"
    cancelled: bool = False


_progress = ContextVar[_Progress | None]("work", default=None)


def checkpoint(step: str | None = None) -> None:
    """A sign of life, and a place at which the work can end."""
    if progress := _progress.get():
        if progress.cancelled:
            raise Cancelled
        progress.checkpoint_at, progress.step = time.monotonic(), step or progress.step


def in_background(function: Callable[[], Result]) -> Future[Result]:
    """In the caller's context. Unlike a pool's thread, it cannot keep the process from ending."""
    future, context = Future[Result](), copy_context()

    def run() -> None:
        try:
            future.set_result(context.run(function))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def map_on_threads(
    function: Callable[[Job], Result], jobs: Iterable[Job], threads: int
) -> list[Result]:
    """Return each job's result. Jobs run in the caller's context, so they can be cancelled."""
    jobs = list(jobs)
    if threads == 1 or len(jobs) <= 1:
        return [function(job) for job in jobs]
    pool = ThreadPoolExecutor(threads)
    try:
        futures = [pool.submit(copy_context().run, function, job) for job in jobs]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def run_cancellable(function: Callable[[], Result], limit_minutes: float = float("inf")) -> Result:
    """Its result, unless the caller is interrupted or it passes no checkpoint for so long."""
    token = _progress.set(progress := _Progress(time.monotonic()))
    future = in_background(function)
    try:
        while not wait([future], timeout=0.1).done:
            if time.monotonic() - progress.checkpoint_at > 60 * limit_minutes:
                raise EscaError(
                    f"The run hung at '{progress.step}', and was ended after {limit_minutes:g} "
                    "minutes. Check what that step waits for, or raise time_limit_minutes."
                )
        return future.result()
    finally:
        progress.cancelled = True
        _progress.reset(token)
        wait([future], timeout=WIND_DOWN_S)

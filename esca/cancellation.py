"""Cooperative cancellation of work that is interrupted or has hung.

The work runs in its own thread, so the caller never blocks in a compiled kernel or on a socket.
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
    """Raised at a checkpoint once the work has been cancelled."""


@dataclass
class _Progress:
    checkpoint_at: float
    step: str = "start"
    cancelled: bool = False


_progress = ContextVar[_Progress | None]("work", default=None)


def checkpoint(step: str | None = None) -> None:
    """Record progress, which resets the hang timer. Raise Cancelled if the work is cancelled."""
    if progress := _progress.get():
        if progress.cancelled:
            raise Cancelled
        progress.checkpoint_at, progress.step = time.monotonic(), step or progress.step


def in_background(function: Callable[[], Result]) -> Future[Result]:
    """Run a function in the caller's context on a daemon thread, which cannot block exit."""
    future, context = Future[Result](), copy_context()

    def run_in_context() -> None:
        try:
            future.set_result(context.run(function))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run_in_context, daemon=True).start()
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
    """Run a function in a thread and return its result.

    It is cancelled if the caller is interrupted, or if it passes no checkpoint for `limit_minutes`.
    """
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

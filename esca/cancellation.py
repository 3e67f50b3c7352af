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
Made = TypeVar("Made")
WIND_DOWN_S = 2


class Cancelled(BaseException):
    """Raised in work that nobody waits for any more."""


@dataclass
class _Progress:
    moved_at: float
    doing: str = "start"
    stopped: bool = False


_work = ContextVar[_Progress | None]("work", default=None)


def checkpoint(doing: str | None = None) -> None:
    """A sign of life, and a place at which the work can end."""
    if work := _work.get():
        if work.stopped:
            raise Cancelled
        work.moved_at, work.doing = time.monotonic(), doing or work.doing


def in_background(function: Callable[[], Made]) -> Future[Made]:
    """In the caller's context. Unlike a pool's thread, it cannot keep the process from ending."""
    future, context = Future[Made](), copy_context()

    def carry_out() -> None:
        try:
            future.set_result(context.run(function))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=carry_out, daemon=True).start()
    return future


def map_on_threads(
    function: Callable[[Job], Made], jobs: Iterable[Job], threads: int
) -> list[Made]:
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


def run_cancellable(function: Callable[[], Made], limit_minutes: float = float("inf")) -> Made:
    """Its result, unless the caller is interrupted or it passes no checkpoint for so long."""
    token = _work.set(work := _Progress(time.monotonic()))
    future = in_background(function)
    try:
        while not wait([future], timeout=0.1).done:
            if time.monotonic() - work.moved_at > 60 * limit_minutes:
                raise EscaError(
                    f"The run hung at '{work.doing}', and was ended after {limit_minutes:g} "
                    "minutes. Check what that step waits for, or raise time_limit_minutes."
                )
        return future.result()
    finally:
        work.stopped = True
        _work.reset(token)
        wait([future], timeout=WIND_DOWN_S)

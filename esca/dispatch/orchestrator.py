"""Who carries out a run's steps: this process by itself, or Prefect in flows/."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from typing import ParamSpec, Protocol, TypeVar

from ..cancellation import checkpoint, map_on_threads
from ..errors import InputError, Unavailable
from ..solver.problem import load_kernels
from ..solver.solve import Runner
from ..solver.subproblem import solve_subproblem
from .config import CityConfig

log = logging.getLogger(__name__)
Arguments = ParamSpec("Arguments")
Made = TypeVar("Made")
RETRY_PAUSES_S = (1, 5)


class Step(Protocol):
    def __call__(
        self, name: str, function: Callable[Arguments, Made], *, retry: bool = True
    ) -> Callable[Arguments, Made]:
        """Wrap the function as a named step, which is retried while something is `Unavailable`."""


class Orchestrator(Protocol):
    @property
    def step(self) -> Step: ...

    def searching(self, config: CityConfig) -> AbstractContextManager[Runner]: ...


def plain_step(
    name: str, function: Callable[Arguments, Made], *, retry: bool = True
) -> Callable[Arguments, Made]:
    def with_retries(*arguments: Arguments.args, **options: Arguments.kwargs) -> Made:
        checkpoint(name)
        for pause_s in RETRY_PAUSES_S if retry else ():
            with suppress(Unavailable):
                return function(*arguments, **options)
            time.sleep(pause_s)
            checkpoint(name)
        return function(*arguments, **options)

    return with_retries


class InProcess:
    step = staticmethod(plain_step)

    def searching(self, config: CityConfig) -> AbstractContextManager[Runner]:
        if config.dask_address:
            log.warning("dask_address needs Prefect. This run searches on this machine.")
        return nullcontext(on_threads(config.workers, progress=log_progress))


def log_progress(share_done: float) -> None:
    """Log the search's progress, for whoever shows a progress bar."""
    log.debug("Searching", extra={"done": share_done})


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_threads(
    workers: int | None = None,
    seconds: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Runner:
    """Return a runner that solves subproblems on threads. The kernels release the GIL."""
    if (workers is not None and workers < 1) or (seconds is not None and not 0 < seconds < 1e6):
        raise InputError("workers and seconds must be above 0. Correct them, or leave them out.")
    if seconds:
        load_kernels()  # before the clock starts
    threads = workers or cores()
    solve_subproblems = partial(map_on_threads, solve_subproblem, threads=threads)
    return Runner(solve_subproblems, progress or (lambda share_done: None), seconds, threads)

"""Who carries out a run's steps: this process by itself, or Prefect in flows/."""

import logging
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import NamedTuple, Protocol

from ..cancellation import map_on_threads
from ..errors import InputError
from ..manifest.model import Manifest
from ..solver.problem import load_kernels
from ..solver.solve import Runner
from ..solver.subproblem import solve_subproblem
from ..steps import Step, plain_step
from .config import CityConfig

log = logging.getLogger(__name__)


class RunResult(NamedTuple):
    manifest: Manifest
    previous: Manifest | None = None
    """The plan that was the newest when the run began."""
    repeated: bool = False
    """True if an identical run was published before, and `manifest` is that run's."""


class Orchestrator(Protocol):
    @property
    def step(self) -> Step: ...

    def searching(self, config: CityConfig) -> AbstractContextManager[Runner]: ...

    def confirm(self, run_id: str) -> None:
        """Raise Cancelled if the run must not publish. It is called just before it would."""

    def show(self, result: RunResult) -> None:
        """Show a new plan. It is called before anyone else is told of it."""


class InProcess:
    step = staticmethod(plain_step)

    def confirm(self, run_id: str) -> None:
        """Do nothing: only a signal can stop this run."""

    def show(self, result: RunResult) -> None:
        """Do nothing: the caller gets the manifest."""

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

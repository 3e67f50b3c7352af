"""The steps of a run as Prefect tasks."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from esca.dispatch.config import CityConfig
from esca.dispatch.gathering import start as runs
from esca.dispatch.gathering.feeds import Feed
from esca.dispatch.one_off import cores
from esca.dispatch.outputs import make_release
from esca.errors import EscaError, InputError, Unavailable
from esca.ingest.export import Export
from esca.ingest.sources.fetching import fetch
from esca.planning.demand import find_demand
from esca.planning.search.parts import Part, solve_part
from esca.planning.search.rounds import Runner
from esca.settings import FleetSource
from esca.solver import Tours
from esca.store import release
from esca.web import is_url

progress_log = logging.getLogger("esca.progress")


def _is_passing(task: Task[Any, Any], run: TaskRun, state: State) -> bool:
    return isinstance(state.result(raise_on_failure=False), Unavailable)


# Arguments hold homes and are large: they are neither hashed nor stored, and go in `quote`.
PLAIN: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
PATIENT: dict[str, Any] = PLAIN | {
    "retries": 2,
    "retry_delay_seconds": [1, 5],
    "retry_condition_fn": _is_passing,
}

begin: Any = task(name="read roster and promises", **PATIENT)(runs.begin)
select: Any = task(name="select low scooters", **PLAIN)(find_demand)
check_and_render: Any = task(name="check and render", **PLAIN)(make_release)
publish: Any = task(name="publish", **PATIENT)(release.publish)
_fetch: Any = task(name="fetch export", **PATIENT)(fetch)
_ingest: Any = task(name="store raw copy and Parquet", **PATIENT)(runs.Run.read_feed)


@task(retries=2, retry_delay_seconds=1, **PLAIN)
def anneal(job: Callable[[], Tours]) -> Tours:
    """Wrapped in a function, the part is taken apart by neither Prefect nor Dask."""
    return job()


def read_feeds(run: runs.Run) -> list[Feed]:
    """A feed that fails does not stop the others. A store that fails stops the run."""

    def start(source: FleetSource) -> Any:
        # The HTTP client has retried already.
        fetcher = _fetch.with_options(retries=0) if is_url(source.source) else _fetch
        return fetcher.submit(quote(source), run.settings.timezone, run.as_of)

    def read(source: FleetSource, fetched: Export | Exception) -> Feed:
        if isinstance(fetched, EscaError):
            return Feed.failed(source, fetched)
        if isinstance(fetched, Exception):
            raise fetched
        return _ingest(quote(run), quote(source), quote(fetched))

    started = [(source, start(source)) for source in run.config.fleets]
    return [read(source, future.result(raise_on_failure=False)) for source, future in started]


@contextmanager
def zone_tasks(config: CityConfig) -> Iterator[Runner]:
    """A runner that searches each part of the city as a task named after its zones."""
    with _task_runner(config) as pool:

        def solve_parts(parts: list[Part]) -> list[Tours]:
            futures = [
                pool.submit(
                    anneal.with_options(task_run_name=_literal(part.name)),
                    {"job": partial(solve_part, part)},
                )
                for part in parts
            ]
            return [future.result() for future in futures]

        yield Runner(
            solve_parts, lambda done: progress_log.debug("Searching", extra={"done": done})
        )


def _literal(name: str) -> str:
    """Prefect takes a run's name for a format string."""
    return name[:200].replace("{", "{{").replace("}", "}}")


def _task_runner(config: CityConfig) -> TaskRunner[Any]:
    if not config.dask_address:
        return ThreadPoolTaskRunner(max_workers=config.workers or cores())
    try:
        from .cluster import ClusterRunner
    except ImportError:
        raise InputError(
            "dask_address needs the dask extra. Run: pip install 'esca[dask]'"
        ) from None
    return ClusterRunner(address=config.dask_address)

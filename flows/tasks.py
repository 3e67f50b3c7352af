"""A run's steps as Prefect tasks."""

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
from esca.dispatch.orchestrator import RETRY_PAUSES_S, Arguments, Made, cores, log_progress
from esca.errors import InputError, Unavailable
from esca.planning.search.parts import Part, solve_part
from esca.planning.search.rounds import Runner
from esca.solver import Tours


def _is_passing(task: Task[Any, Any], run: TaskRun, state: State) -> bool:
    return isinstance(state.result(raise_on_failure=False), Unavailable)


# Arguments hold homes and are large: they are neither hashed nor stored.
PLAIN: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
PATIENT: dict[str, Any] = PLAIN | {
    "retries": len(RETRY_PAUSES_S),
    "retry_delay_seconds": list(RETRY_PAUSES_S),
    "retry_condition_fn": _is_passing,
}


@task(retries=2, retry_delay_seconds=1, **PLAIN)
def anneal(job: Callable[[], Tours]) -> Tours:
    """Wrapped in a function, the part is taken apart by neither Prefect nor Dask."""
    return job()


class AsTasks:
    def step(
        self, name: str, function: Callable[Arguments, Made], *, retry: bool = True
    ) -> Callable[Arguments, Made]:
        as_task: Any = task(name=name, **(PATIENT if retry else PLAIN))(function)

        def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Made:
            # Unquoted, Prefect would walk through every row.
            return as_task(*map(quote, arguments), **{k: quote(v) for k, v in options.items()})

        return call

    @contextmanager
    def searching(self, config: CityConfig) -> Iterator[Runner]:
        """Each part of the city is a task, named after its zones."""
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

            yield Runner(solve_parts, log_progress)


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

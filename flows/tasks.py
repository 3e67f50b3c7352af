"""A run's steps as Prefect tasks."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial, wraps
from itertools import count
from typing import Any

from prefect import Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun, TaskRunResult
from prefect.states import Cancelled, Completed, Failed
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from esca import cancellation
from esca.cancellation import checkpoint
from esca.dispatch.config import CityConfig
from esca.dispatch.monitoring.cluster import check_cluster
from esca.dispatch.orchestrator import cores, log_progress
from esca.errors import EscaError, Unavailable
from esca.solver.solve import Runner
from esca.solver.subproblem import Subproblem, SubproblemResult, solve_subproblem
from esca.steps import RETRY_PAUSES_S, Arguments, Result

from .logs import without_flags

WORKER_WAIT_S = 120
MAX_EDGES = 4  # from one round to each part of the next


def _is_transient(task: Task[Any, Any], run: TaskRun, state: State) -> bool:
    return isinstance(state.result(raise_on_failure=False), Unavailable)


# Arguments hold homes and are large: they are neither hashed nor stored.
PLAIN: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
RETRIED: dict[str, Any] = PLAIN | {
    "retries": len(RETRY_PAUSES_S),
    "retry_delay_seconds": list(RETRY_PAUSES_S),
    "retry_condition_fn": _is_transient,
}


def _ending_in_states(function: Callable[Arguments, Any]) -> Callable[Arguments, Any]:
    """Make a task return its state after a Cancel or an expected error.

    Prefect would log the first as a crash, and the second with a traceback.
    """

    @wraps(function)
    def wrapper(*arguments: Arguments.args, **named: Arguments.kwargs) -> Any:
        try:
            return function(*arguments, **named)
        except cancellation.Cancelled:
            return Cancelled()
        except Unavailable:
            raise  # for `_is_transient`
        except EscaError as error:
            return Failed(message=without_flags(str(error)), data=error)

    return wrapper


def _result(state: State[Any]) -> Any:
    if state.is_cancelled():
        raise cancellation.Cancelled
    return state.result()


@task(retries=2, retry_delay_seconds=1, **PLAIN)
@_ending_in_states
def anneal(job: Callable[[], SubproblemResult]) -> SubproblemResult:
    """Solve one subproblem. It comes wrapped in a function, so Prefect and Dask do not walk it."""
    return job()


class AsTasks:
    """Runs each step as a Prefect task.

    Arguments are hidden from Prefect, so each task is told explicitly which ones it follows.
    """

    def __init__(self) -> None:
        self._ends: list[State[Any]] = []
        self._last = ContextVar[list[State[Any]]]("last")
        self._main_thread: int | None = None
        self._lock = threading.Lock()

    def step(
        self, name: str, function: Callable[Arguments, Result], *, retry: bool = True
    ) -> Callable[Arguments, Result]:
        options = RETRIED if retry else PLAIN
        as_task: Any = task(name=name, task_run_name=_escaped(name), **options)(
            _ending_in_states(function)
        )

        def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
            checkpoint(name)
            before = self._before()
            # Unquoted, Prefect would walk through every row.
            hidden = {key: quote(value) for key, value in named.items()}
            state = as_task(*map(quote, arguments), **hidden, wait_for=before, return_state=True)
            result = _result(state)
            self._follow(before, [state])
            return result

        return call

    def _before(self) -> list[State[Any]]:
        """Return the tasks that the next one follows: its feed's last, or all that are done."""
        self._main_thread = self._main_thread or threading.get_ident()
        return self._ends if threading.get_ident() == self._main_thread else self._last.get([])

    def _follow(self, before: list[State[Any]], done: list[State[Any]]) -> None:
        # Without their results, which would stay in memory and be walked through.
        done = [Completed(data=True, state_details=state.state_details) for state in done]
        self._last.set(done)
        with self._lock:
            self._ends = [state for state in self._ends if state not in before] + done

    @contextmanager
    def searching(self, config: CityConfig) -> Iterator[Runner]:
        """Yield a runner that makes each subproblem a task, named after its zones and round.

        A round of one subproblem is solved within the search's own task, unless there is a cluster.
        """
        rounds, logged = count(1), 0
        # From within the search's task, Prefect would send that task's arguments to Dask too.
        flow_context = copy_context()

        def solve_subproblems(parts: list[Subproblem]) -> list[SubproblemResult]:
            before, number, names = self._before(), next(rounds), Counter[str]()
            if len(parts) <= 1 and not config.dask_address:
                return [solve_subproblem(part) for part in parts]
            ids = filter(None, (state.state_details.task_run_id for state in before[:MAX_EDGES]))
            inputs = {"job": {TaskRunResult(id=task_run) for task_run in ids}}
            futures = []
            for part in parts:
                names[part.name] += 1
                suffix = f" ({names[part.name]})" if names[part.name] > 1 else ""
                name = _escaped(f"{part.name}{suffix}, round {number}")
                job = {"job": partial(solve_subproblem, part)}
                named_task = anneal.with_options(task_run_name=name)
                futures.append(flow_context.run(pool.submit, named_task, job, None, inputs))
            found = []
            for future in futures:
                future.wait()
                checkpoint()
                found.append(future.result())
            self._follow(before, [future.state for future in futures])
            return found

        def progress(share_done: float) -> None:
            nonlocal logged
            log_progress(share_done)
            if (quarters := int(4 * share_done + 1e-6)) > logged:
                get_run_logger().info("The search is %d%% done.", 25 * quarters)
                logged = quarters

        with _task_runner(config) as pool:
            yield Runner(solve_subproblems, progress, threads=config.workers or cores())


def _escaped(name: str) -> str:
    """Escape a task run's name, which Prefect treats as a format string."""
    return name[:200].replace("{", "{{").replace("}", "}}")


def _task_runner(config: CityConfig) -> Any:
    if not config.dask_address:
        return ThreadPoolTaskRunner(max_workers=config.workers or cores())
    checkpoint("reach the cluster")
    check_cluster(config.dask_address, WORKER_WAIT_S)
    from prefect_dask import DaskTaskRunner

    return DaskTaskRunner(address=config.dask_address)

"""The named steps of a run. Under Prefect each is a task, and otherwise a plain call."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import ParamSpec, Protocol, TypeVar

from .cancellation import checkpoint
from .errors import Unavailable

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
RETRY_PAUSES_S = (1, 5)


class Step(Protocol):
    def __call__(
        self, name: str, function: Callable[Arguments, Result], *, retry: bool = True
    ) -> Callable[Arguments, Result]:
        """Wrap the function as a named step, which is retried while something is `Unavailable`."""


def plain_step(
    name: str, function: Callable[Arguments, Result], *, retry: bool = True
) -> Callable[Arguments, Result]:
    def with_retries(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        checkpoint(name)
        for pause_s in RETRY_PAUSES_S if retry else ():
            with suppress(Unavailable):
                return function(*arguments, **options)
            time.sleep(pause_s)
            checkpoint(name)
        return function(*arguments, **options)

    return with_retries

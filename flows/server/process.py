"""A Prefect server that ends with the process that started it, even if that one is killed."""

import asyncio
import gc
import os
import random
import signal
import sys
import threading
from contextlib import nullcontext
from typing import Any

from .. import GC_THRESHOLD

BUSY_STATUS, MAX_ATTEMPTS = 503, 60


class RetryWhenBusy:
    """ASGI middleware that retries a request when the database is locked, as the UI does not.

    Prefect starts a run in a transaction that reads and then writes. If anything else has written
    in between, SQLite fails it at once, and the server rolls back and answers 503.
    """

    def __init__(self, app: Any) -> None:
        self.app, self.create_run_lock = app, asyncio.Lock()

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["type"] != "http" or scope["method"] == "GET":
            return await self.app(scope, receive, send)
        request = [await receive()]
        while request[-1].get("more_body"):
            request.append(await receive())
        # One at a time, or runs that are started together keep failing one another.
        async with (
            self.create_run_lock if scope["path"].endswith("/create_flow_run") else nullcontext()
        ):
            for attempt in range(1, MAX_ATTEMPTS):
                if await self._try_request(dict(scope), [*request], receive, send, BUSY_STATUS):
                    return None
                await asyncio.sleep(random.uniform(0, 0.02 * attempt))
            await self._try_request(scope, request, receive, send, None)
        return None

    async def _try_request(
        self,
        scope: dict[str, Any],
        request: list[Any],
        receive: Any,
        send: Any,
        retry_status: int | None,
    ) -> bool:
        """Pass the request on. If the status is `retry_status`, send nothing and return False."""
        withheld = False

        async def replay() -> Any:
            return request.pop(0) if request else await receive()

        async def relay(message: dict[str, Any]) -> None:
            nonlocal withheld
            if message["type"] == "http.response.start":
                withheld = message["status"] == retry_status
            if not withheld:
                await send(message)

        try:
            await self.app(scope, replay, relay)
        except Exception:  # Starlette answers, and then raises the error again for the log
            if not withheld:
                raise
        return not withheld


def _exit_when_stdin_closes() -> None:
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)
    threading.Event().wait(10)
    os._exit(1)  # a slow shutdown must not keep the port from the next server


if __name__ == "__main__":
    gc.set_threshold(GC_THRESHOLD)
    import uvicorn
    from prefect.server.api.server import create_app

    threading.Thread(target=_exit_when_stdin_closes, daemon=True).start()
    uvicorn.run(
        RetryWhenBusy(create_app(ephemeral="temporary" in sys.argv[3:], final=True)),
        host=sys.argv[1],
        port=int(sys.argv[2]),
        log_level="warning",
        timeout_graceful_shutdown=3,
    )

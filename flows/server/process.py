"""A Prefect server that ends with the process that started it, even if that one is killed."""

import os
import signal
import sys
import threading


def _stop_at_end_of_input() -> None:
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    import uvicorn

    threading.Thread(target=_stop_at_end_of_input, daemon=True).start()
    uvicorn.run(
        "prefect.server.api.server:create_app",
        factory=True,
        host=sys.argv[1],
        port=int(sys.argv[2]),
        log_level="warning",
        timeout_graceful_shutdown=3,
    )

"""The Prefect server to use: the user's own, or one started here on loopback."""

import logging
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

import httpx

from esca.errors import EscaError, InputError, Unavailable
from esca.web import without_secrets

log = logging.getLogger("esca.server")
HOST = "127.0.0.1"
START_WAIT_S, STOP_WAIT_S, PORT_WAIT_S, HUNG_S = 180, 10, 15, 90
LASTING = {
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # Relative, so that the UI finds its API through a tunnel or a proxy too.
    "PREFECT_UI_API_URL": "/api",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(30 * 24 * 3600),
}
ONE_RUN_ONLY = {
    "PREFECT_UI_ENABLED": "false",
    "PREFECT__SERVER_EPHEMERAL": "1",
    "PREFECT__SERVER_FINAL": "1",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
}


@contextmanager
def prefect_api(*, ui_port: int | None = None) -> Iterator[str]:
    """With `ui_port` a server started here lasts and has the UI; without, it serves one run."""
    from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    settings = get_current_settings()
    if settings.api.url:
        _require_answer(settings.api.url)
        yield settings.api.url
        return
    server = _throwaway_server() if ui_port is None else _lasting_server(settings.home, ui_port)
    with server as url, temporary_settings({PREFECT_API_URL: url}):
        os.environ["PREFECT_API_URL"] = url
        # Loopback is never behind the proxy that the user may have for their feeds.
        os.environ["no_proxy"] = (
            f"{os.environ.get('no_proxy') or os.environ.get('NO_PROXY', '')},{HOST}"
        )
        yield url


def _require_answer(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if client.api_healthcheck():
            raise Unavailable(
                f"No Prefect server answers at {without_secrets(url)}. Start it, "
                "or unset PREFECT_API_URL."
            )


@contextmanager
def _throwaway_server() -> Iterator[str]:
    """Each has its own database, so runs can overlap. An empty one is slow to make, so cached."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "esca")
    empty = cache / f"prefect-{version('prefect')}.db"
    with tempfile.TemporaryDirectory(prefix="esca-", ignore_cleanup_errors=True) as folder:
        database = Path(folder, "prefect.db")
        if empty.exists():
            shutil.copyfile(empty, database)
        own = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        own |= {"PREFECT_HOME": folder, "PREFECT_SERVER_ANALYTICS_ENABLED": "false", **ONE_RUN_ONLY}
        own |= {"PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(not database.exists())}
        with closing(_Server(free_port(), own, Path(folder, "server.log"), 0)) as server:
            server.start()
            if not empty.exists():
                _keep_copy(database, empty)
            yield server.url


def _keep_copy(database: Path, target: Path) -> None:
    with suppress(OSError, sqlite3.Error):
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_suffix(f".{os.getpid()}")
        with closing(sqlite3.connect(database)) as source, closing(sqlite3.connect(draft)) as copy:
            source.backup(copy)
        draft.replace(target)


@contextmanager
def _lasting_server(home: Path, port: int) -> Iterator[str]:
    _wait_for_port(port)
    home.mkdir(parents=True, exist_ok=True)
    defaults = LASTING | {
        "PREFECT_API_URL": f"http://{HOST}:{port}/api",
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
    }
    environment = defaults | {name: value for name, value in os.environ.items() if value}
    with closing(_Server(port, environment, home / "esca-server.log", STOP_WAIT_S)) as server:
        server.start()
        threading.Thread(target=server.keep_up, daemon=True).start()
        yield server.url


def _wait_for_port(port: int) -> None:
    """The server of an `esca serve` that was killed takes a moment to notice."""
    for _ in range(PORT_WAIT_S):
        with suppress(OSError):
            free_port(port)
            return
        time.sleep(1)
    raise InputError(
        f"Port {port} is in use. Give another --port, or set PREFECT_API_URL to that server."
    )


def free_port(wanted: int = 0) -> int:
    with socket.create_server((HOST, wanted)) as probe:
        return probe.getsockname()[1]


class _Server:
    def __init__(
        self, port: int, environment: dict[str, str], log: Path, patience_s: float
    ) -> None:
        self.port, self.environment, self.log, self.patience_s = port, environment, log, patience_s
        self.url, self.client = (
            f"http://{HOST}:{port}/api",
            httpx.Client(trust_env=False, timeout=2),
        )
        self.process: subprocess.Popen[bytes] | None = None
        self.closed = threading.Event()

    def start(self) -> None:
        with suppress(OSError):
            self.log.replace(self.log.with_suffix(".log.1"))  # it may tell why the last one died
        with self.log.open("wb") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.process", HOST, str(self.port)],
                env=self.environment,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C must leave it up until the runs are wound down
            )
        deadline = time.monotonic() + START_WAIT_S
        while not self._answers():
            if self.process.poll() is not None or time.monotonic() > deadline:
                last_words = self.log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise EscaError(f"The Prefect server did not start. {last_words}")
            time.sleep(0.1)

    def keep_up(self) -> None:
        answered_at = time.monotonic()
        while not self.closed.wait(1):
            answered_at = time.monotonic() if self._answers() else answered_at
            died = self.process and self.process.poll() is not None
            if (died or time.monotonic() - answered_at > HUNG_S) and not self.closed.is_set():
                log.warning("The Prefect server has stopped, and is being started again.")
                self._stop(0)
                try:
                    self.start()
                except (EscaError, OSError) as error:
                    log.error("%s", error)
                answered_at = time.monotonic()

    def close(self) -> None:
        self.closed.set()
        self._stop(self.patience_s)

    def _answers(self) -> bool:
        try:
            return self.client.get(f"{self.url}/health").is_success
        except httpx.TransportError:
            return False

    def _stop(self, patience_s: float) -> None:
        if self.process:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(patience_s)
            self.process.kill()
            self.process.wait()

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
from typing import Any

import httpx

from esca.errors import EscaError, InputError, Unavailable
from esca.web import without_secrets

log = logging.getLogger("esca.server")
HOST = "127.0.0.1"
START_WAIT_S, STOP_WAIT_S, PORT_WAIT_S, HUNG_AFTER_S = 180, 10, 15, 90
PERSISTENT_SETTINGS = {
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # Relative, so that the UI finds its API through a tunnel or a proxy too.
    "PREFECT_UI_API_URL": "/api",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(30 * 24 * 3600),
}
TEMPORARY_SETTINGS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
}


@contextmanager
def prefect_api(*, ui_port: int | None = None) -> Iterator[str]:
    """Yield the API URL of the user's Prefect server, or of one that runs until the block ends.

    With `ui_port` that server has the UI and keeps its database. Without, it is temporary.
    """
    from prefect.settings import (
        PREFECT_API_AUTH_STRING,
        PREFECT_API_URL,
        get_current_settings,
        temporary_settings,
    )

    settings = get_current_settings()
    if settings.api.url:
        _require_healthy(settings.api.url)
        yield settings.api.url
        return
    server = _temporary_server() if ui_port is None else _persistent_server(settings.home, ui_port)
    login: dict[Any, str] = {}
    if password := settings.server.api.auth_string:  # it protects the server that starts here
        login[PREFECT_API_AUTH_STRING] = password.get_secret_value()
        os.environ["PREFECT_API_AUTH_STRING"] = password.get_secret_value()
    with server as url, temporary_settings({PREFECT_API_URL: url, **login}):
        os.environ["PREFECT_API_URL"] = url
        # Loopback is never behind the proxy that the user may have for their feeds.
        os.environ["no_proxy"] = (
            f"{os.environ.get('no_proxy') or os.environ.get('NO_PROXY', '')},{HOST}"
        )
        yield url


def ui_address(api_url: str) -> str:
    """Return the address of the current UI, which a self-hosted server has under /v2."""
    from prefect.settings import get_current_settings

    ui = without_secrets(get_current_settings().ui_url or api_url.removesuffix("/api")).rstrip("/")
    is_cloud = "/workspace/" in ui
    return ui if is_cloud or ui.endswith("/v2") else f"{ui}/v2"


def _require_healthy(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if client.api_healthcheck():
            raise Unavailable(
                f"No Prefect server answers at {without_secrets(url)}. Start it, "
                "or unset PREFECT_API_URL."
            )
        try:
            client.hello()  # unlike the health check, this needs the password
        except httpx.HTTPStatusError as error:
            status = error.response.status_code
            if status in (401, 403):
                raise InputError(
                    f"The Prefect server at {without_secrets(url)} refuses the login (HTTP "
                    f"{status}). Set PREFECT_API_AUTH_STRING to its user:password, or "
                    "PREFECT_API_KEY for Prefect Cloud."
                ) from None


@contextmanager
def _temporary_server() -> Iterator[str]:
    """Run a server with a database of its own, so that runs can overlap.

    Migrations are slow, so the database starts as a copy of a cached, empty one.
    """
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "esca")
    template = cache / f"prefect-{version('prefect')}.db"
    with tempfile.TemporaryDirectory(prefix="esca-", ignore_cleanup_errors=True) as folder:
        database = Path(folder, "prefect.db")
        if template.exists():
            shutil.copyfile(template, database)
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        environment |= TEMPORARY_SETTINGS | {
            "PREFECT_HOME": folder,
            "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(not database.exists()),
        }
        log_file = Path(folder, "server.log")
        server = _ServerProcess(free_port(), environment, log_file, is_temporary=True)
        with closing(server):
            server.start()
            if not template.exists():
                _copy_database(database, template)
            yield server.url


def _copy_database(database: Path, target: Path) -> None:
    with suppress(OSError, sqlite3.Error):
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_suffix(f".{os.getpid()}")
        with closing(sqlite3.connect(database)) as source, closing(sqlite3.connect(draft)) as copy:
            source.backup(copy)
        draft.replace(target)


@contextmanager
def _persistent_server(home: Path, port: int) -> Iterator[str]:
    _wait_for_port(port)
    home.mkdir(parents=True, exist_ok=True)
    defaults = PERSISTENT_SETTINGS | {
        "PREFECT_API_URL": f"http://{HOST}:{port}/api",
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
    }
    environment = defaults | {name: value for name, value in os.environ.items() if value}
    server = _ServerProcess(port, environment, home / "esca-server.log", is_temporary=False)
    with closing(server):
        server.start()
        threading.Thread(target=server.supervise, daemon=True).start()
        yield server.url


def _wait_for_port(port: int) -> None:
    """Wait for the port to be free: the server of a killed `esca serve` takes a moment to exit."""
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


class _ServerProcess:
    def __init__(
        self, port: int, environment: dict[str, str], log: Path, *, is_temporary: bool
    ) -> None:
        self.environment, self.log = environment, log
        self.arguments = [HOST, str(port), *(["temporary"] if is_temporary else [])]
        self.grace_s = 0 if is_temporary else STOP_WAIT_S
        self.url = f"http://{HOST}:{port}/api"
        self.client = httpx.Client(trust_env=False, timeout=2)
        self.process: subprocess.Popen[bytes] | None = None
        self.closed = threading.Event()

    def start(self) -> None:
        with suppress(OSError):
            self.log.replace(self.log.with_suffix(".log.1"))  # it may tell why the last one died
        with self.log.open("wb") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.process", *self.arguments],
                env=self.environment,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C must leave it up until the runs have stopped
            )
        deadline = time.monotonic() + START_WAIT_S
        while not self._is_healthy():
            if self.process.poll() is not None or time.monotonic() > deadline:
                last_line = self.log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise EscaError(f"The Prefect server did not start. {last_line}")
            time.sleep(0.1)

    def supervise(self) -> None:
        """Restart the server whenever it dies or hangs, until `close` is called."""
        answered_at = time.monotonic()
        while not self.closed.wait(1):
            answered_at = time.monotonic() if self._is_healthy() else answered_at
            died = self.process and self.process.poll() is not None
            if (died or time.monotonic() - answered_at > HUNG_AFTER_S) and not self.closed.is_set():
                log.warning("The Prefect server has stopped, and is being started again.")
                self._stop(0)
                try:
                    self.start()
                except (EscaError, OSError) as error:
                    log.error("%s", error)
                answered_at = time.monotonic()

    def close(self) -> None:
        self.closed.set()
        self._stop(self.grace_s)

    def _is_healthy(self) -> bool:
        try:
            return self.client.get(f"{self.url}/health").is_success
        except httpx.TransportError:
            return False

    def _stop(self, grace_s: float) -> None:
        if self.process:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(grace_s)
            self.process.kill()
            self.process.wait()

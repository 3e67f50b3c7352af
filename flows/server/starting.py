"""The Prefect server to use: the user's own, or one started here on loopback."""

import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

import httpx

from esca.errors import EscaError, InputError, Unavailable
from esca.web import without_secrets

HOST = "127.0.0.1"
START_WAIT_S, STOP_WAIT_S = 180, 10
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
        with _server(free_port(), own, Path(folder, "server.log"), patience_s=0) as url:
            if not empty.exists():
                _keep_copy(database, empty)
            yield url


def _keep_copy(database: Path, target: Path) -> None:
    with suppress(OSError, sqlite3.Error):
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_suffix(f".{os.getpid()}")
        with closing(sqlite3.connect(database)) as source, closing(sqlite3.connect(draft)) as copy:
            source.backup(copy)
        draft.replace(target)


@contextmanager
def _lasting_server(home: Path, port: int) -> Iterator[str]:
    try:
        free_port(port)
    except OSError:
        raise InputError(
            f"Port {port} is in use. Give another --port, or set PREFECT_API_URL to that server."
        ) from None
    home.mkdir(parents=True, exist_ok=True)
    defaults = {
        "PREFECT_API_URL": f"http://{HOST}:{port}/api",
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    environment = defaults | {name: value for name, value in os.environ.items() if value}
    with _server(port, environment, home / "esca-server.log", STOP_WAIT_S) as url:
        yield url


def free_port(wanted: int = 0) -> int:
    with socket.create_server((HOST, wanted)) as probe:
        return probe.getsockname()[1]


@contextmanager
def _server(port: int, environment: dict[str, str], log: Path, patience_s: float) -> Iterator[str]:
    url = f"http://{HOST}:{port}/api"
    with ExitStack() as stack:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.server_process", HOST, str(port)],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=stack.enter_context(log.open("wb")),
            stderr=subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C must leave it up until the runs are wound down
        )
        stack.callback(_stop, process, patience_s)
        client = stack.enter_context(httpx.Client(trust_env=False, timeout=2))
        deadline = time.monotonic() + START_WAIT_S
        while not _answers(client, url):
            if process.poll() is not None or time.monotonic() > deadline:
                last_words = log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise EscaError(f"The Prefect server did not start. {last_words}")
            time.sleep(0.1)
        yield url


def _answers(client: httpx.Client, url: str) -> bool:
    try:
        return client.get(f"{url}/health").is_success
    except httpx.TransportError:
        return False


def _stop(process: subprocess.Popen[bytes], patience_s: float) -> None:
    process.terminate()
    try:
        process.communicate(timeout=patience_s)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()

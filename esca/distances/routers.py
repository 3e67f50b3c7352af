"""Open the router that the settings name: the user's server, or one started for the run."""

import os
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..cancellation import checkpoint
from ..ingest.file import base_name
from ..settings import PlanSettings
from ..web import Web, without_secrets
from .osrm import Osrm, RouterFailed
from .osrm_programs import find_osrm
from .street_map import prepared_map

LOOPBACK = "127.0.0.1"
START_TRIES, START_TIMEOUT_S, MAX_THREADS = 3, 120, 4


@contextmanager
def open_router(settings: PlanSettings) -> Iterator[Osrm]:
    if not settings.streets:
        url = str(settings.osrm_url)
        with Web(settings.osrm_timeout_seconds) as web:
            yield Osrm(url, web, f"The router at {without_secrets(url)}")
        return
    name = f"The router on {base_name(settings.streets)}"
    threads = min(MAX_THREADS, os.cpu_count() or 1)
    # A proxy from the environment must not get the homes.
    with (
        _local_server(settings.streets, name, threads) as url,
        Web(settings.osrm_timeout_seconds, trust_env=False) as web,
    ):
        yield Osrm(url, web, name, threads)


@contextmanager
def _local_server(extract: str, name: str, threads: int) -> Iterator[str]:
    osrm = find_osrm()
    street_map = prepared_map(extract, osrm)
    for _ in range(START_TRIES):  # another program may take the port first
        with socket.create_server((LOOPBACK, 0)) as probe:
            port = probe.getsockname()[1]
        options = ["-a", "mld", "--mmap=1", "-i", LOOPBACK, "-p", port, "-t", threads]
        with osrm.running("osrm-routed", street_map, *options) as process:
            if _comes_up(process, port):
                yield f"http://{LOOPBACK}:{port}"
                return
    raise RouterFailed(f"{name} does not start. Delete {street_map.parent}, and run again.")


def _comes_up(process: subprocess.Popen[bytes], port: int) -> bool:
    deadline = time.monotonic() + START_TIMEOUT_S
    while process.poll() is None and time.monotonic() < deadline:
        checkpoint("start the router")
        with suppress(OSError), socket.create_connection((LOOPBACK, port), timeout=1):
            return process.poll() is None
        time.sleep(0.02)
    return False

"""Running the `esca` command and other programs, all on loopback."""

import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import psutil
import pytest

HOST = "127.0.0.1"
BIN = Path(sys.executable).parent
# Making a client takes longer than a request, and tests poll a lot.
HTTP = httpx.Client(timeout=60, trust_env=False, headers={"Connection": "close"})


def require(found, what):
    """On a user's machine a missing program is a skip. In CI it is a failure."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found


def program(name, *folders):
    """From the folders, from where `make test` installs programs, or from the PATH."""
    path = [*map(str, folders), str(BIN.parent / "programs/bin"), os.environ["PATH"]]
    return require(shutil.which(name, path=os.pathsep.join(path)), name)


def family(pid):
    """A process and all below it, whatever session they are in."""
    parent = psutil.Process(pid)
    return [parent, *parent.children(recursive=True)]


def kill(processes):
    """As a power cut does: none has time to notice that another has gone."""
    for action in (psutil.Process.suspend, psutil.Process.kill):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                action(process)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def esca(*arguments, expect=0, cwd=None, **environment):
    done = subprocess.run(
        [BIN / "esca", *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=280,
        cwd=cwd,
        env=os.environ | environment,
    )
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr
    return done


def free_port():
    """Below the ports that the system hands out, and free 10,000 higher too, for SeaweedFS."""
    while True:
        port = random.SystemRandom().randrange(11_000, 21_000)
        with suppress(OSError), ExitStack() as probes:
            for number in (port, port + 10_000):
                probes.enter_context(socket.create_server((HOST, number)))
            return port


def eventually(condition, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.3)
    return result


def answers(url):
    try:
        return HTTP.get(url, timeout=2).status_code < 500
    except httpx.TransportError:
        return False


@contextmanager
def running(command, log, cwd=None, **environment):
    with open(log, "wb") as output:
        process = subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.PIPE,  # esca's Prefect server exits when this closes
            stdout=output,
            stderr=subprocess.STDOUT,
            cwd=cwd,
            env=os.environ | environment,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            kill(family(process.pid))
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


@contextmanager
def web_server(answer, tls=None):
    """`answer(request)` gives status, body and perhaps headers. Yields the URL and requests."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"  # or boto3 would wait a second for "100 Continue"

        def do_GET(self):
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            requests.append(self)
            status, body, headers = (*answer(self), {})[:3]
            data = body.encode() if isinstance(body, str) else body
            with suppress(ConnectionError):
                self.send_response_only(status)
                for name, value in (
                    {"Content-Length": len(data), "Connection": "close"} | headers
                ).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(data)

        do_POST = do_PUT = do_DELETE = do_HEAD = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((HOST, 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http{'s' if tls else ''}://{HOST}:{server.server_port}", requests
        finally:
            server.shutdown()

"""A real PostgreSQL on loopback."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from .programs import HOST, free_port, program


@contextmanager
def postgres():
    """Yields the host and port of a server whose user and database are both `prefect`."""
    programs = Path(program("initdb", *Path("/usr/lib/postgresql").glob("*/bin"))).parent
    folder, port = tempfile.mkdtemp(prefix="postgres-"), free_port()
    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    if user:
        shutil.chown(folder, user)

    def run(name, *arguments):
        command = [programs / name, *arguments]
        subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

    run("initdb", "--username=prefect", "--auth=trust", "--encoding=UTF8", "--no-sync", "data")
    options = f"-h {HOST} -p {port} -k {folder} -c fsync=off"
    run("pg_ctl", "start", "--wait", "-D", "data", "-l", "log", "-o", options)
    try:
        run("createdb", "-h", HOST, "-p", str(port), "-U", "prefect", "prefect")
        yield f"{HOST}:{port}"
    finally:
        run("pg_ctl", "stop", "-D", "data", "-m", "immediate")
        shutil.rmtree(folder)

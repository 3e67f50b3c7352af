"""One server for all of pytest-xdist's workers."""

import fcntl
from contextlib import ExitStack, contextmanager


@contextmanager
def shared_server(name, start, request, tmp_path_factory):
    """Yield the server's port. The first worker to ask starts it, and stops it after the rest.

    `start` returns a context manager that runs the server and yields its port.
    """
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if hasattr(request.config, "workerinput") else folder
    port_file, owned = folder / f"{name}.port", ExitStack()

    def stop():
        with _file_lock(folder / f"{name}.users", fcntl.LOCK_EX):
            port_file.unlink()
            owned.close()

    with _file_lock(folder / f"{name}.users", fcntl.LOCK_SH):
        with _file_lock(folder / f"{name}.start", fcntl.LOCK_EX):
            if not port_file.exists():
                port_file.write_text(str(owned.enter_context(start())))
                request.config.add_cleanup(stop)
        yield int(port_file.read_text())


@contextmanager
def _file_lock(path, mode):
    with path.open("w") as file:
        fcntl.flock(file, mode)
        yield

"""Run a program for as long as standard input stays open, and exit with its status.

Usage: python supervisor.py PROGRAM [ARGUMENT...]

esca starts OSRM's programs through this script, and holds the other end of the pipe. The system
closes that even when esca gets SIGKILL, so no program outlives its run.
"""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import threading

PR_SET_PDEATHSIG = 1


def _die_with_parent() -> None:
    """On Linux, also end the program if this script is killed."""
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def main(command: list[str]) -> int:
    before_start = _die_with_parent if sys.platform == "linux" else None
    program = subprocess.Popen(command, stdin=subprocess.DEVNULL, preexec_fn=before_start)

    def kill_at_end_of_input() -> None:
        with contextlib.suppress(OSError):
            os.read(sys.stdin.fileno(), 1)
        program.kill()

    threading.Thread(target=kill_at_end_of_input, daemon=True).start()
    return program.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

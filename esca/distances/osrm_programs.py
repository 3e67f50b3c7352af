"""Find OSRM's programs, and run them so that none outlives esca."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import IO, NamedTuple

from ..errors import InputError

PROGRAMS = ("osrm-extract", "osrm-partition", "osrm-customize", "osrm-routed")
PROFILE_FOLDERS = ("share/profiles", "share/osrm/profiles")
SUPERVISOR = Path(__file__).with_name("supervisor.py")


class OsrmInstallation(NamedTuple):
    programs: Path
    profile: Path

    def version(self) -> str:
        command = [str(self.programs / "osrm-routed"), "--version"]
        try:
            return subprocess.run(command, capture_output=True, check=True, text=True).stdout
        except (OSError, subprocess.CalledProcessError):
            raise InputError(
                f"{command[0]} does not run on this machine. Install OSRM again, or set ESCA_OSRM "
                "to another copy."
            ) from None

    @contextmanager
    def running(
        self, program: str, *arguments: object, output: IO[bytes] | None = None
    ) -> Iterator[subprocess.Popen[bytes]]:
        """Yield the program's process, and kill it afterwards if it has not ended."""
        command = [sys.executable, "-I", "-S", SUPERVISOR, self.programs / program, *arguments]
        with subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.PIPE,
            stdout=output or subprocess.DEVNULL,
            stderr=subprocess.STDOUT,
            env=os.environ | {"DISABLE_ACCESS_LOGGING": "1"},  # requests hold chargers' homes
        ) as process:
            yield process  # leaving closes the pipe, and waits


def find_osrm() -> OsrmInstallation:
    """Look in the folder that ESCA_OSRM names, or else in OSRM's wheel and then on PATH."""
    if named := os.environ.get("ESCA_OSRM"):
        if found := _installation_in(Path(named) / "bin") or _installation_in(Path(named)):
            return found
        raise InputError(
            f"ESCA_OSRM names {named}, which lacks OSRM's programs in bin/ or its car.lua in "
            "share/profiles/. Correct it, or unset it."
        )
    wheel, on_path = find_spec("osrm"), shutil.which("osrm-routed")
    folders = [Path(wheel.origin).parent / "bin"] if wheel and wheel.origin else []
    folders += [Path(on_path).parent, Path(on_path).resolve().parent] if on_path else []
    if found := next(filter(None, map(_installation_in, folders)), None):
        return found
    raise InputError(
        "`streets` needs OSRM's programs and their profiles, which were not found. On Python 3.12 "
        "or later, install esca[streets]. Otherwise put them on PATH, or name their folder in "
        "ESCA_OSRM: `make osrm` fetches them into .venv/osrm."
    )


def _installation_in(programs: Path) -> OsrmInstallation | None:
    programs = programs.expanduser().absolute()
    profiles = (programs.parent / folder / "car.lua" for folder in PROFILE_FOLDERS)
    profile = next(filter(Path.is_file, profiles), None)
    is_complete = all(shutil.which(name, path=programs) for name in PROGRAMS)
    return OsrmInstallation(programs, profile) if profile and is_complete else None

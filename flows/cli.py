"""The `esca` command. Only the subcommands in `commands` need Prefect."""

import gc
import os
import signal
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from esca.cli import files, inspection, pay, portal, report, setup, store, study
from esca.cli.terminal import say
from esca.errors import EscaError, Terminated

from . import GC_THRESHOLD, commands

__all__ = ["main"]

INTERRUPTED = 130  # Typer's exit code for a KeyboardInterrupt
_last_signal = [int(signal.SIGINT)]
COMMANDS = {
    "Get started": (commands.demo, setup.init, inspection.inspect, files.plan),
    "Run a city": (setup.check, commands.run, commands.serve, commands.deploy, setup.status),
    "The portal": (portal.portal, portal.invite),
    "Pay and results": (pay.pay, pay.settle, pay.adjust, report.report),
    "Read and maintain a store": (
        store.show,
        store.links,
        store.explain,
        store.verify,
        store.prune,
        store.forget,
    ),
    "Research and audits": (study.reproduce, store.replay, study.compare),
}

# Typer's own tracebacks print local variables, and those hold homes and keys.
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for panel, members in COMMANDS.items():
    for command in members:
        app.command(rich_help_panel=panel)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"esca {version('esca')}")
        raise typer.Exit


@app.callback()
def _esca(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan who collects which low e-scooter, follow what happens, and work out the pay.

    Start with `esca demo`. Exit codes: 0 done, 2 bad input or settings, 1 anything else.
    """


def main() -> None:
    gc.set_threshold(GC_THRESHOLD)
    signal.signal(signal.SIGTERM, _terminate)
    try:
        app(prog_name="esca")
    except EscaError as error:
        say(f"esca: {error}", stderr=True)
        sys.exit(error.exit_code)
    except MemoryError:
        say("esca: this machine ran out of memory. Give it more, or a smaller export.", stderr=True)
        sys.exit(1)
    except SystemExit as system_exit:
        if system_exit.code == INTERRUPTED:
            # A normal exit would wait for any thread that numba is still compiling in.
            say("esca: stopped.", stderr=True)
            os._exit(128 + _last_signal[-1])
        raise


def _terminate(number: int, frame: object) -> None:
    _last_signal.append(number)
    raise Terminated

"""The `esca` command, called without a new process."""

from typer.testing import CliRunner

from esca_flows.cli import app


def call(*arguments, expect=0, stdout=False):
    """Run the command and return its output. A new process would cost two seconds of imports."""
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert getattr(result.exception, "exit_code", result.exit_code) == expect, result.output
    return result.stdout if stdout else result.output + str(result.exception or "")

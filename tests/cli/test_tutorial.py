"""The tutorial, followed block by block."""

import re
import shlex
import subprocess
from pathlib import Path

import pandas as pd

from tests.support.commands import call

TUTORIAL = Path(__file__).parents[2] / "docs/tutorial.md"


def follow(script):
    """Run the script and return what esca printed. It runs in this process, to save imports."""
    printed = ""
    for piece in re.split(r"(?m)^(esca .*)$", script.replace("\\\n", "")):
        if piece.startswith("esca "):
            command, _, target = piece.partition(" > ")
            printed += (output := call(*shlex.split(command)[1:], stdout=True))
            if target:
                Path(target).write_text(output)
        else:
            subprocess.run(["bash", "-ec", piece], check=True)
    return printed


def test_the_tutorial_leads_to_the_pay_that_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", TUTORIAL.read_text()):
        if language == "sh":
            printed = follow(block)
            assert "Warning" not in printed
        else:
            assert set(block.splitlines()) <= set(printed.splitlines())
    payroll = pd.read_csv("payroll.csv")
    assert payroll[["name", "amount"]].to_numpy().tolist() == [["Ada", 13.5], ["Ben", 13.5]]
    assert Path("week.html").exists()

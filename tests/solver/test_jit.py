import os
import shutil
import subprocess
import sys
from pathlib import Path

from esca.solver import jit

CALLER = """
from .jit import kernel
from .moves.inner import number

@kernel
def answer():
    return number()
"""
INNER = "from ..jit import leaf\n\n@leaf\ndef number():\n    return {}\n"
ASK = "from kernels.outer import answer; print(answer(), len(answer.stats.cache_hits))"


def start(folder, number, cache):
    package = folder / "kernels"
    (package / "moves").mkdir(parents=True, exist_ok=True)
    shutil.copy(jit.__file__, package)
    if not (package / "outer.py").exists():
        (package / "outer.py").write_text(CALLER)
    (package / "moves/inner.py").write_text(INNER.format(number))
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-Bc", ASK]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE)


def ask(folder, number, cache):
    return start(folder, number, cache).communicate()[0].split()


def test_the_cache_is_used_and_is_rebuilt_when_a_called_kernel_changes(tmp_path):
    answers = [ask(tmp_path, number, tmp_path / "cache") for number in (1, 1, 2)]
    assert answers == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]


def test_another_install_of_the_same_sources_compiles_nothing(tmp_path):
    answers = [ask(tmp_path / install, 1, tmp_path / "cache") for install in ("one", "other")]
    assert answers == [[b"1", b"0"], [b"1", b"1"]]


def test_processes_that_start_together_on_a_cold_cache_compile_once(tmp_path):
    processes = [start(tmp_path / install, 1, tmp_path / "cache") for install in "abc"]
    answers = sorted(process.communicate()[0].split() for process in processes)
    assert answers == [[b"1", b"0"], [b"1", b"1"], [b"1", b"1"]]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    assert ask(tmp_path, 7, Path(os.devnull, "cache")) == [b"7", b"0"]

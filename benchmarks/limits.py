"""The memory that reading takes at the limits, for the shapes that cost most.

Usage: python -m benchmarks.limits
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from esca.limits import MAX_BYTES, MAX_CELLS, MAX_LOOSE_VALUES, MAX_ROWS

from .cases import print_table

EXTRA = 4
HEADER = "id,lat,lon,battery,a,b,c,d\n"


def table(*, tidy: bool) -> Iterator[str]:
    yield HEADER + ("" if tidy else "\n# a comment, which sends the file the slow way\n")
    rows = min(MAX_ROWS, (MAX_CELLS if tidy else MAX_LOOSE_VALUES) // 8) - 9
    filler = f",{'x' * ((MAX_BYTES // rows - 34) // EXTRA - 1)}" * EXTRA
    yield from (f"v{n},48.{n:07},16.{n:07},{n % 100}{filler}\n" for n in range(rows))


def records() -> Iterator[str]:
    yield "["
    for n in range(MAX_LOOSE_VALUES // 6 - 9):
        yield f'{{"id":"v{n}","gps":{{"lat":48.{n:07},"lon":16.{n:07}}},"battery":{n % 100},'
        yield f'"state":"available","note":"{n:030}"}},'
    yield '{"id":"last"}]'


def main() -> None:
    rows = []
    shapes = {"CSV": table(tidy=True), "untidy CSV": table(tidy=False), "JSON": records()}
    with tempfile.TemporaryDirectory() as folder:
        for name, pieces in shapes.items():
            with (path := Path(folder, "fleet")).open("w") as file:
                file.writelines(pieces)
            command = [str(Path(sys.executable).with_name("esca")), "inspect", str(path)]
            started, process = (
                time.monotonic(),
                subprocess.Popen(command, stdout=subprocess.DEVNULL),
            )
            _, status, usage = os.wait4(process.pid, 0)
            cost = {"peak GB": usage.ru_maxrss / 2**20, "s": time.monotonic() - started}
            rows.append({"file": name, "MiB": path.stat().st_size >> 20, "status": status} | cost)
    print_table(pd.DataFrame(rows))


if __name__ == "__main__":
    main()

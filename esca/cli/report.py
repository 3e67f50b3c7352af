"""The command that sums up a period for a manager."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from ..errors import InputError
from . import options as o
from .store import open_history
from .terminal import emit, say


def report(
    store: o.StoreAddress,
    cities: Annotated[
        list[str] | None, Option("--city", help="May be repeated. Default: every city in STORE.")
    ] = None,
    first: o.FirstDay = None,
    last: o.LastDay = None,
    out: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write a page with charts.")
    ] = None,
    as_json: o.AsJson = False,
) -> None:
    """Sum up a period: how charged the fleet was, the cost, who is reliable, and what is stuck."""
    from ..report.city import city_report
    from ..report.page import report_page, summary_lines
    from ..store.backends.folder import FolderStore
    from ..store.history import cities_in

    days = o.parse_period(first, last)
    if out:
        _refuse_to_replace(out)
    names = cities or ([""] if store.endswith(".toml") else cities_in(store))
    reports = [city_report(open_history(store, name), *days) for name in dict.fromkeys(names)]
    for line in (line for one in reports for line in summary_lines(one)):
        say(line, stderr=as_json)
    if out:
        FolderStore(str(out.parent)).write({out.name: report_page(reports)})
        say(f"The page is {out}.", stderr=as_json)
    if as_json:
        emit(json.dumps([one.as_json() for one in reports], indent=1, default=float) + "\n")


def _refuse_to_replace(path: Path) -> None:
    """Allow a new file, an empty one, or an earlier report."""
    if path.is_dir():
        raise InputError(f"{path}: --out needs a file, and this is a folder. Name a FILE.html.")
    if path.exists() and path.stat().st_size:
        with path.open("rb") as file:
            if b"<title>esca report" not in file.read(1000):
                raise InputError(
                    f"{path} exists, and is not a report. Move it, or name another file."
                )

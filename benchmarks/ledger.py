"""What a run's ledger work costs, by the store's age, the fleet and the events file.

Usage: python -m benchmarks.ledger [age] [fleet] [events]
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

import pandas as pd

import esca
from esca.dispatch.config import load_config
from esca.dispatch.deciding import decide
from esca.dispatch.inputs.feeds import read_feeds
from esca.dispatch.inputs.previous_state import load_previous_state
from esca.dispatch.inputs.start import gather_inputs, start_run
from esca.dispatch.run_options import RunOptions
from esca.ingest.events import read_events
from esca.ingest.sources.files import read_file
from esca.ledger.next_ledger import next_ledger
from esca.ledger.review import review_ledger
from esca.solver.solve import Runner
from esca.steps import plain_step

from .cases import print_table, warm_up
from .town import Town

SPELLINGS = {
    "ISO": "%Y-%m-%dT%H:%M:%SZ",
    "US": "%m/%d/%Y %I:%M:%S %p",
    "German": "%d.%m.%Y %H:%M:%S",
    "words": "%a %d %b %Y %H:%M:%S GMT",
}


def measure(town: Town, repeats: int = 3) -> dict[str, float]:
    """Processor seconds, the best of a few, for the run that is due. Nothing is published."""
    config, options = load_config(str(town.config)), RunOptions(as_of=town.now)
    start, history = start_run(config, options), config.history()
    feeds = read_feeds(start.reader(config, save=False), plain_step)
    inputs, _ = gather_inputs(config, start, feeds)
    plan, ledger_s, events_s = decide(inputs, Runner()).plan, [], []
    for _ in range(repeats):
        began = time.process_time()
        reports, _ = read_events(read_file(str(config.events)), "UTC", town.now)
        read = time.process_time()
        memory = load_previous_state(history, start.head, reports, town.now, fresh=False)
        review = review_ledger(memory.ledger, inputs.evidence, inputs.settings)
        ledger, _ = next_ledger(review, plan.offers, inputs.settings)
        ledger.model_dump_json(exclude_defaults=True)
        events_s.append(read - began)
        ledger_s.append(time.process_time() - read)
    return {
        "event rows": len(reports),
        "ledger s": min(ledger_s),
        "reading events s": min(events_s),
    }


@contextmanager
def new_town(scooters: int = 400, **traits: Any) -> Iterator[Town]:
    with tempfile.TemporaryDirectory() as folder:
        yield Town(Path(folder), scooters, **traits)


def run_on(town: Town, hours: float) -> None:
    town.follow(esca.run(town.config, as_of=town.now))
    town.live(hours)


def age() -> None:
    """Two runs a day, and an events file that is never emptied."""
    rows = []
    with new_town() as town:
        for run in range(1, 2 * 365 + 1):
            run_on(town, 12)
            if day := next((day for day in (7, 30, 365) if 0 <= 2 * day - run < 4), None):
                rows.append({"day": day} | measure(town, 7))
    table = pd.DataFrame(rows).groupby("day").mean()
    print_table(
        table.assign(ms=1000 * table["ledger s"], ratio=table["ledger s"] / table["ledger s"][7])
    )


def fleet() -> None:
    rows = []
    for ids_change in (False, True):
        for scooters in (5_000, 50_000):
            with new_town(scooters, ids_change=ids_change) as town:
                for _ in range(3):
                    run_on(town, 12)
                rows.append({"vehicles": scooters, "ids change": ids_change} | measure(town))
    print_table(pd.DataFrame(rows))


def events() -> None:
    """The worst case: every row is new, and none matches a stop."""
    rows = []
    with new_town() as town:
        for _ in range(8):
            run_on(town, 12)
        for count in (10_000, 100_000):
            times = [town.now - timedelta(seconds=2 * n) for n in range(count)]
            for name, spelling in SPELLINGS.items():
                town.lines = [f"{t:{spelling}},c1,collected,zip,x{n}" for n, t in enumerate(times)]
                town.write_events()
                rows.append({"spelling": name} | measure(town, 2))
    print_table(pd.DataFrame(rows))


if __name__ == "__main__":
    warm_up()
    for part in (age, fleet, events):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()

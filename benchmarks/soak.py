"""A soak test: two cities run every minute while processes are killed and feed and store fail.

Usage: python -m benchmarks.soak [MINUTES] [SEED]

In the last third, `esca serve` and its server are spared, so that their memory can be watched.
"""

import json
import os
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from esca.store.verification import verify
from tests.support.cities import City, random_fleet, random_roster
from tests.support.programs import (
    BIN,
    eventually,
    family,
    free_port,
    is_alive,
    kill,
    running,
    web_server,
)
from tests.support.s3_server import BUCKET, S3Server

from .cases import print_table, warm_up

MINUTE, ALERT_WITHIN = timedelta(minutes=1), timedelta(minutes=3)
MILD_FAULTS = ["run", "feed", "store"]
SEVERE_FAULTS = ["everything", "serve", "server"]


class Soak:
    def __init__(self, folder: Path, stack: ExitStack, seed: int) -> None:
        self.folder, self.stack = folder, stack
        self.rng, self.port = random.Random(seed), free_port()
        self.s3, self.feed_is_up = stack.enter_context(S3Server()), True
        self.alerts: list[tuple[datetime, str]] = []
        os.environ.update(self.s3.environment, AWS_EC2_METADATA_DISABLED="true")
        feed, webhook = (
            stack.enter_context(web_server(f))[0] for f in (self.export, self.record_alert)
        )
        self.cities = [
            City(
                folder / name,
                roster=random_roster(30),
                city=name,
                store=f"s3://{BUCKET}/soak",
                schedule="* * * * *",
                webhook_url=webhook,
                alert_left_out_pct=100,
                effort=0.1,
                promise_hours=0.05,
            )
            for name in ("north", "south")
        ]
        for city in self.cities:
            city.path.write_text(city.path.read_text().replace('"zip.csv"', f'"{feed}"'))
        self.start()

    def export(self, request: Any) -> tuple[int, str]:
        return (200, random_fleet(60).to_csv(index=False)) if self.feed_is_up else (503, "")

    def record_alert(self, request: Any) -> tuple[int, str]:
        self.alerts.append((datetime.now(UTC), json.loads(request.body)["text"]))
        return 200, ""

    def start(self) -> None:
        command = [BIN / "esca", "serve", *(city.path for city in self.cities), "--port", self.port]
        log = self.folder / f"{time.time():.0f}.log"
        self.serve = self.stack.enter_context(running(command, log, PREFECT_HOME=str(self.folder)))
        eventually(lambda: "UI is at" in log.read_text(), "esca serve")

    def processes(self, word: str) -> list[Any]:
        return [p for p in family(self.serve.pid) if is_alive(p) and word in " ".join(p.cmdline())]

    def inject_fault(self, fault: str) -> None:
        if fault in ("run", "everything", "serve"):
            eventually(lambda: self.processes("prefect.engine"), "a run")
            time.sleep(self.rng.uniform(0, 8))
        if fault in ("run", "server"):
            kill(self.processes("prefect.engine" if fault == "run" else "server.process"))
        elif fault in ("everything", "serve"):
            kill(family(self.serve.pid)[: None if fault == "everything" else 1])
            time.sleep(self.rng.uniform(5, 70))
            self.start()
        elif fault == "feed":
            self.feed_is_up = False
            time.sleep(self.rng.uniform(30, 90))
            self.feed_is_up = True
        else:
            self.s3.kill()
            time.sleep(self.rng.uniform(30, 70))
            self.s3.start()

    def memory_mb(self) -> dict[str, float]:
        words = {"serve": "esca serve", "server": "server.process"}
        return {
            k: sum(p.memory_info().rss for p in self.processes(w)) / 2**20 for k, w in words.items()
        }

    def summarise(self, city: City, first: datetime, last: datetime) -> dict[str, Any]:
        """Count each minute's plan as published in time, alerted or lost.

        Alerted means that an alert came within ALERT_WITHIN, or before the next plan.
        """
        plans = sorted(run.as_of for run in city.history.published())
        name, outcomes = city.settings["city"], Counter[str]()
        alert_times = [at for at, text in self.alerts if text.startswith(f"esca, {name}:")]
        for due in pd.date_range(first, last, freq="min"):
            published_at = next((at for at in plans if at >= due), last + ALERT_WITHIN)
            if published_at < due + MINUTE:
                outcomes["published"] += 1
            else:
                alerted = any(
                    due <= at <= max(published_at, due + ALERT_WITHIN) for at in alert_times
                )
                outcomes["alerted" if alerted else "lost"] += 1
        gaps = pd.Series(plans).diff().dt.total_seconds()
        return {
            "city": name,
            "due": outcomes.total(),
            **{outcome: outcomes[outcome] for outcome in ("published", "alerted", "lost")},
            "runs": len(plans),
            "alerts": len(alert_times),
            "longest gap s": gaps.max(),
            "verify": verify(city.history)[1] or "passes",
        }


def main(minutes: int = 30, seed: int = 0) -> None:
    warm_up()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        soak, faults, memory = Soak(Path(folder), stack, seed), Counter[str](), []
        first = datetime.now(UTC).replace(second=0, microsecond=0) + MINUTE
        last, queue = first + (minutes - 1) * MINUTE, list[str]()
        time.sleep((first - datetime.now(UTC)).total_seconds() + 30)
        while (left := (last - datetime.now(UTC)) / MINUTE) > 0:
            queue = queue or soak.rng.sample(MILD_FAULTS + SEVERE_FAULTS, 6)
            fault = queue.pop()
            if left < minutes / 3:
                memory.append({"minute": minutes - left} | soak.memory_mb())
                fault = soak.rng.choice(MILD_FAULTS) if fault in SEVERE_FAULTS else fault
            print(f"{datetime.now(UTC):%H:%M:%S} {fault}", flush=True)
            soak.inject_fault(fault)
            faults[fault] += 1
            time.sleep(soak.rng.uniform(20, 70))
        time.sleep(max(0, (last + 2 * MINUTE - datetime.now(UTC)).total_seconds()))
        print(*(f"{at:%H:%M:%S} {text}" for at, text in soak.alerts), dict(faults), sep="\n")
        print_table(pd.DataFrame([soak.summarise(city, first, last) for city in soak.cities]))
        print_table(pd.DataFrame(memory))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

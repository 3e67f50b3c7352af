"""2,000 chargers who each poll every 30 s, 20 reports a second, and one open board.

Usage: python -m benchmarks.portal [SECONDS]

Requests leave on time whether or not earlier ones have been answered, and are timed from then.
"""

import os
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.client import HTTPConnection
from json import dumps
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from fastapi.testclient import TestClient

import esca
from esca.dispatch.config import load_config
from esca.portal.app import make_app
from esca.store.invitations import invite
from tests.support.cities import random_fleet, random_roster
from tests.support.portal import LiveCity, portal_of, report
from tests.support.s3_server import BUCKET, S3Server

from .cases import print_table

CHARGERS, POLL_S, REPORTS_A_SECOND, BOARD_S = 2000, 30, 20, 2


def ask(address: str, due: float, path: str, body: Any) -> tuple[float, bool]:
    connection = HTTPConnection(address.removeprefix("http://"), timeout=30)
    try:
        connection.request("POST" if body else "GET", path, body and dumps(body))
        reply = connection.getresponse()
        reply.read()
        return time.monotonic() - due, reply.status == 200
    except OSError:
        return time.monotonic() - due, False
    finally:
        connection.close()


def load(city: LiveCity, paths: dict[Any, str], seconds: int) -> list[dict[str, Any]]:
    tours, rng = city.history.latest().tours, random.Random(0)
    stops = [(tour.charger_id, stop) for tour in tours for stop in tour.stops]
    timetable = [
        (start + rng.uniform(0, POLL_S), "poll", f"{paths[tour.charger_id]}/tour.json", None)
        for start in range(0, seconds, POLL_S)
        for tour in tours
    ]
    for name, stop in rng.sample(stops, REPORTS_A_SECOND * seconds):
        timetable.append(
            (rng.uniform(0, seconds), "report", f"{paths[name]}/events", report("collected", stop))
        )
    timetable += [
        (at, "board", f"{paths[None]}/board.json", None) for at in range(0, seconds, BOARD_S)
    ]
    with portal_of(city) as (address, _), ThreadPoolExecutor(200) as pool:
        ask(address, 0, f"{paths[tours[0].charger_id]}/tour.json", None)
        start, asked = time.monotonic(), []
        for at, kind, path, body in sorted(timetable, key=lambda row: row[0]):
            time.sleep(max(0, start + at - time.monotonic()))
            asked.append((kind, pool.submit(ask, address, start + at, path, body)))
        table = pd.DataFrame(
            [(kind, *one.result()) for kind, one in asked], columns=["kind", "s", "ok"]
        )
    return [
        {"request": kind, "count": len(rows), "failed": (~rows["ok"]).sum()}
        | {f"{p}th ms": round(1000 * np.percentile(rows["s"], p)) for p in (50, 99)}
        for kind, rows in table.groupby("kind")
    ]


def store_requests(city: LiveCity, path: str) -> dict[str, float]:
    """Count the store's requests for each of many polls in a row."""
    app, calls = make_app([load_config(str(city.path))]), Counter[str]()
    client, store = TestClient(app), app.state.repositories[0].history.store
    client.get(path)

    def counted(name: str, method: Any, *arguments: Any) -> Any:
        calls[name] += 1
        return method(*arguments)

    for name in ("read", "listing"):
        setattr(store, name, partial(counted, name, getattr(store, name)))
    for _ in range(200):
        client.get(path)
    return {name: count / 200 for name, count in calls.items()}


def main(seconds: int = 60) -> None:
    with tempfile.TemporaryDirectory() as folder, S3Server() as s3:
        os.environ.update(s3.environment, AWS_EC2_METADATA_DISABLED="true")
        fleet, roster = (
            random_fleet(2 * CHARGERS, side_m=20_000),
            random_roster(CHARGERS, side_m=20_000),
        )
        for kind, store in {"folder": "out", "S3": f"s3://{BUCKET}/portal"}.items():
            city = LiveCity(
                Path(folder, kind), fleet, roster, store=store, capacity=2, effort=0.002
            )
            esca.run(city.path)
            secrets = invite(city.history, [*roster["charger_id"], None])
            paths = {holder: f"/t/{secret}" for holder, secret in secrets.items()}
            print_table(pd.DataFrame(load(city, paths, seconds)).assign(store=kind))
            poll = f"{paths[roster['charger_id'][0]]}/tour.json"
            print("For each poll:", store_requests(city, poll))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

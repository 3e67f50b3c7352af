"""Made-up fleets and rosters, and a city on disk that runs without Prefect."""

import json
import os
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path

import jsonschema_rs
import numpy as np
import pandas as pd

import esca
from esca.dispatch.config import load_config
from esca.dispatch.orchestrator import InProcess
from esca.dispatch.pipeline import run_city
from esca.dispatch.run_options import RunOptions
from esca.store.publishing import publish
from esca.store.verification import verify

ROOT = Path(__file__).parents[2]
SCHEMAS = [
    ROOT / "data_contracts/manifest.schema.json",
    *ROOT.glob("tests/released/*/manifest.schema.json"),
]
EVENING = datetime(2026, 8, 5, 21, tzinfo=UTC)
CENTRE = np.array([48.1, 11.5])
DEGREES_PER_M = np.array([1, 1 / np.cos(np.radians(CENTRE[0]))]) / 111_195


def placed(metres):
    """Columns of lat and lon, from metres north and east of the centre."""
    lat, lon = (CENTRE + np.reshape(metres, (-1, 2)) * DEGREES_PER_M).round(7).T
    return {"lat": lat, "lon": lon}


def fleet_at(metres, battery_pct=10, **columns):
    ids = [f"s{n}" for n in range(len(metres))]
    return pd.DataFrame(
        {"vehicle_id": ids, **placed(metres), "battery_pct": battery_pct, **columns}
    )


def roster_at(metres, **columns):
    return pd.DataFrame(
        {"charger_id": [f"c{n}" for n in range(len(metres))], **placed(metres), **columns}
    )


def depots_at(metres):
    return pd.DataFrame({"depot_id": [f"d{n}" for n in range(len(metres))], **placed(metres)})


def hubs_at(metres, places=3, **columns):
    ids = [f"h{n}" for n in range(len(metres))]
    return pd.DataFrame({"hub_id": ids, **placed(metres), "places": places, **columns})


def random_fleet(count, seed=0, side_m=4000, **columns):
    rng = np.random.default_rng(seed)
    return fleet_at(rng.uniform(0, side_m, (count, 2)), rng.integers(2, 31, count), **columns)


def random_roster(count, seed=1, side_m=4000, **columns):
    return roster_at(np.random.default_rng(seed).uniform(0, side_m, (count, 2)), **columns)


def events_table(events):
    """Each event is (hours after EVENING, charger, event, vehicle)."""
    rows = [((EVENING + timedelta(hours=h)).isoformat(), *rest) for h, *rest in events]
    return pd.DataFrame(rows, columns=["time", "charger_id", "event", "vehicle_id"])


def moved(fleet, vehicle_id, north_m):
    return fleet.assign(
        lat=fleet["lat"] + (fleet["vehicle_id"] == vehicle_id) * north_m * DEGREES_PER_M[0]
    )


def owners(manifest):
    return {stop.vehicle_id: tour.charger_id for tour in manifest.tours for stop in tour.stops}


def stops_by_charger(manifest):
    return {tour.charger_id: [stop.vehicle_id for stop in tour.stops] for tour in manifest.tours}


def reasons(manifest):
    return {scooter.vehicle_id: scooter.reason for scooter in manifest.unassigned}


@lru_cache
def _validator(path):
    return jsonschema_rs.validator_for(json.loads(path.read_text()), validate_formats=True)


@lru_cache  # a fixture checks every manifest again
def check_schema(text):
    """Validate a manifest against the current schema, and the released ones that consumers use."""
    for path in SCHEMAS:
        _validator(path).validate(json.loads(text))


class Withholding(InProcess):
    """Runs every step but publishing, and keeps what it would have published."""

    def step(self, name, function, **_):
        return self._withhold if function is publish else function

    def _withhold(self, history, release, head, confirm):
        self.withheld = release, head


class City:
    """A config with its files. Hours count from EVENING, and no export is ever too old."""

    def __init__(self, folder, fleet=None, roster=None, operators=("zip",), **settings):
        self.folder, self.path = folder, folder / "city.toml"
        folder.mkdir(parents=True, exist_ok=True)
        self.settings = {
            "city": "town",
            "chargers": "chargers.csv",
            "effort": 0.02,
            "bound": False,
            "max_age_minutes": 1e7,
            **settings,
        }
        self.operators = operators
        self.configure()
        self.write("chargers", random_roster(8) if roster is None else roster)
        self.write(operators[0], random_fleet(20) if fleet is None else fleet)

    def configure(self, **settings):
        self.settings |= settings
        lines = [f"{key} = {json.dumps(value)}" for key, value in self.settings.items()]
        lines += [
            f'[[fleets]]\nsource = "{name}.csv"\noperator = "{name}"' for name in self.operators
        ]
        self.path.write_text("\n".join(lines))

    def write(self, name, table):
        table.to_csv(self.folder / f"{name}.csv", index=False)
        os.utime(self.folder / f"{name}.csv", (0, EVENING.timestamp()))

    def report(self, *events):
        self.write("events", events_table(events))
        self.configure(events="events.csv")

    @property
    def history(self):
        return load_config(str(self.path)).history()

    def prepare(self, hours=0, fleet=None, **options):
        """Return an unpublished release, and the run that it follows."""
        if fleet is not None:
            self.write(self.operators[0], fleet)
        options = RunOptions(as_of=EVENING + timedelta(hours=hours), **options)
        run_city(load_config(str(self.path)), options, orchestrator := Withholding())
        return orchestrator.withheld

    def run(self, hours=0, fleet=None, **options):
        if fleet is not None:
            self.write(self.operators[0], fleet)
        manifest = esca.run(self.path, as_of=EVENING + timedelta(hours=hours), **options)
        check_schema(manifest.to_json())
        assert options.get("dry_run") or verify(self.history, latest_only=True) == (1, [])
        return manifest

    def file(self, manifest, path):
        return self.history.run_file(manifest, path).decode()

"""A made-up town that knows the truth: riders, chargers, an export and an events file."""

import math
import random
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from esca import Manifest

START = datetime(2026, 1, 5, 20, tzinfo=UTC)
Point = tuple[float, float]


@dataclass(eq=False)
class Scooter:
    name: str
    at: Point
    pct: float
    holder: str = ""


@dataclass
class Town:
    folder: Path
    scooters: int = 400
    seed: int = 0
    ids_change: bool = False
    shows_homes: bool = True
    reports: bool = True
    now: datetime = START
    lines: list[str] = field(default_factory=list)
    pickups: int = 0

    def __post_init__(self) -> None:
        self.rng, self.side_m = random.Random(self.seed), 250 * math.sqrt(self.scooters)
        self.fleet = [
            Scooter(f"v{n}", self.anywhere(), self.rng.uniform(15, 100))
            for n in range(self.scooters)
        ]
        self.homes = {f"c{n}": self.anywhere() for n in range(max(3, self.scooters // 10))}
        self.todo: list[tuple[str, Scooter, Point, str]] = []
        roster = [f"{name},{_degrees(at)}" for name, at in self.homes.items()]
        self._write("chargers.csv", "charger_id,lat,lon", roster)
        self.config = self.folder / "city.toml"
        self.config.write_text(
            'city = "town"\nchargers = "chargers.csv"\neffort = 0.001\nbound = false\n'
            + 'events = "events.csv"\n' * self.reports
            + 'pay_per_scooter = 4.1\n[[fleets]]\nsource = "fleet.csv"\noperator = "zip"\n'
        )
        self.export()

    def anywhere(self) -> Point:
        return self.rng.uniform(0, self.side_m), self.rng.uniform(0, self.side_m)

    def follow(self, manifest: Manifest) -> None:
        by_name = {one.name: one for one in self.fleet}
        self.todo = [
            (tour.charger_id, one, one.at, one.name)
            for tour in manifest.tours
            for stop in tour.stops
            if (one := by_name.get(stop.vehicle_id))
        ]

    def live(self, hours: float) -> None:
        """Most stops are visited, some scooters are ridden, and charged ones are put out."""
        self.now += timedelta(hours=hours / 2)
        for one in self.fleet:
            if one.holder and one.pct == 100:
                self.say(one.holder, "released", one.name)
                one.holder, one.at = "", self.anywhere()
            elif one.holder:  # now and then one is not plugged in
                one.pct = min(100, one.pct + 20 * hours * (self.rng.random() < 0.9))
            elif one.pct > 12 and self.rng.random() < min(0.6, 0.1 * hours):
                one.at, one.pct = self.anywhere(), max(1, one.pct - self.rng.uniform(5, 30))
        for charger, one, listed_at, name in self.todo:
            if self.rng.random() < 0.15:
                continue
            found = not one.holder and one.at == listed_at
            self.say(charger, "collected" if found else "missing", name)
            if found:
                one.holder, one.at, self.pickups = charger, self.homes[charger], self.pickups + 1
        self.todo = []
        self.now += timedelta(hours=hours / 2)
        self.export()

    def say(self, charger: str, event: str, name: str) -> None:
        self.lines.append(f"{self.now:%Y-%m-%dT%H:%M:%SZ},{charger},{event},zip,{name}")

    def export(self) -> None:
        for one in self.fleet if self.ids_change else ():
            one.name = f"v{self.rng.getrandbits(40):x}"
        shown = [one for one in self.fleet if self.shows_homes or not one.holder]
        rows = [
            f"{s.name},{_degrees(s.at)},{s.pct:.0f},{self.now:%Y-%m-%dT%H:%M:%SZ}" for s in shown
        ]
        self._write("fleet.csv", "vehicle_id,lat,lon,battery_pct,snapshot", rows)
        self.write_events()

    def write_events(self) -> None:
        self._write("events.csv", "time,charger_id,event,operator,vehicle_id", self.lines)

    def _write(self, name: str, header: str, rows: list[str]) -> None:
        (self.folder / name).write_text("\n".join([header, *rows, ""]))


def _degrees(at: Point) -> str:
    return f"{48 + at[1] / 111_195:.6f},{11 + at[0] / 74_404:.6f}"

"""Random weeks of exports, reports, rulings, failed runs and lost races."""

import random
from contextlib import suppress
from datetime import timedelta

import pandas as pd
import pytest

import esca
from benchmarks.town import Town
from esca.dispatch.config import load_config
from esca.dispatch.pipeline import run_city
from esca.dispatch.run_options import RunOptions
from esca.dispatch.settling import settle
from esca.ledger.model import Order
from esca.ledger.pay.outcomes import latest_revisions
from esca.store.inbox import Inbox
from esca.store.outcomes import read_outcomes
from esca.store.pruning import prune
from esca.store.publishing import Overtaken, publish
from esca.store.verification import verify
from tests.support.cities import Withholding

EVENTS = ["collected", "missing", "declined", "released", "not_taken", "off_duty", "on_duty"]


class Week:
    def __init__(self, folder, seed):
        self.rng, self.promised, self.late = random.Random(seed), {}, []
        traits = {"ids_change": seed & 1, "shows_homes": not seed & 2, "reports": not seed & 4}
        self.town, self.is_honest = Town(folder, 40, seed, **traits), not seed & 8
        self.config = load_config(str(self.town.config))
        self.history = self.config.history()

    def on_roster(self):
        return list(pd.read_csv(self.town.folder / "chargers.csv")["charger_id"])

    def prepare(self):
        run_city(self.config, RunOptions(as_of=self.town.now), orchestrator := Withholding())
        return orchestrator.withheld

    def step(self):
        town, rng = self.town, self.rng
        town.live(rng.choice([0.5, 1, 3, 7, 7, 30, 60]))
        self.disturb_reports()
        mishap = rng.random()
        if mishap < 0.1:  # killed just before latest.json moved
            release, _ = self.prepare()
            return release.write(
                self.history.store, self.history.layout.run_file(release.manifest.run_id, "")
            )
        loser = self.prepare() if mishap < 0.25 else None
        off = rng.sample(self.on_roster(), rng.random() < 0.1)
        manifest = esca.run(
            town.config, as_of=town.now, fresh=rng.random() < 0.05, chargers_off=off
        )
        if loser:
            with pytest.raises(Overtaken):
                publish(self.history, *loser)
        self.take_in(manifest)
        if mishap > 0.85:
            self.repeat_everything(manifest)
        return town.follow(self.history.latest())

    def disturb_reports(self):
        town, rng = self.town, self.rng
        town.lines += self.late
        self.late = [town.lines.pop() for _ in range(min(len(town.lines), rng.randrange(3)))]
        for _ in range(0 if self.is_honest or not self.promised else 4):
            charger, name = rng.choice(list(self.promised.values())[-30:])
            charger = rng.choice([charger, charger, *town.homes])
            town.say(charger, rng.choice(EVENTS), name if rng.random() < 0.9 else "")
            if rng.random() < 0.1:
                with suppress(esca.InputError):
                    settle(self.history, name, charger, rng.choice(EVENTS[:3]), "Because")
        town.write_events()

    def take_in(self, manifest):
        stops = {s.stop_id: (t.charger_id, s.vehicle_id) for t in manifest.tours for s in t.stops}
        self.promised |= stops
        ended = latest_revisions(read_outcomes(self.history))
        assert set(self.promised) - set(stops) <= set(ended["stop_id"]), "a stop has no outcome"
        assert not set(stops) & set(ended["stop_id"]), "an open stop has one"
        paid = ended[ended["pay"] == "paid"]
        assert paid["pickup_id"].is_unique
        if self.is_honest:
            in_homes = {one.name for one in self.town.fleet if one.holder}
            assert not in_homes & {
                *(name for _, name in stops.values()),
                *(s.vehicle_id for s in manifest.unassigned),
            }
            assert len(paid) <= self.town.pickups or not self.town.reports

    def repeat_everything(self, manifest):
        before = len(read_outcomes(self.history))
        self.town.lines += self.town.lines[-20:]
        self.town.write_events()
        again = esca.run(self.town.config, as_of=self.town.now, effort=0.002)
        assert len(read_outcomes(self.history)) == before
        assert {s.stop_id for t in manifest.tours for s in t.stops} <= {
            s.stop_id for t in again.tours for s in t.stops
        }
        self.take_in(again)


@pytest.mark.parametrize("seed", [0, pytest.param(5, marks=pytest.mark.slow)])
def test_every_stop_ends_once_no_pickup_is_paid_twice_and_no_home_is_listed(tmp_path, seed):
    week = Week(tmp_path, seed)
    for _ in range(16):
        week.step()
    assert (len(week.promised) > 20, verify(week.history)[1]) == (True, [])


class MixedWeek(Week):
    """Adds chargers who leave and come back, a crew, working hours, orders and pruning."""

    def __init__(self, folder, seed):
        super().__init__(folder, seed | 8)
        self.roster = pd.read_csv(folder / "chargers.csv").assign(job="collect")
        self.roster.loc[0, "job"] = "swap"
        shifts = ["", "18:00-04:00", "Mon-Sat 05:00-13:00, 14:00-23:30"]
        self.roster["hours"] = [shifts[row % 3] for row in range(1, len(self.roster) + 1)]
        self.homes = set(zip(self.roster["lat"], self.roster["lon"], strict=True))
        self.roster.to_csv(folder / "chargers.csv", index=False)

    def step(self):
        town, rng = self.town, self.rng
        if rng.random() < 0.3:
            present = rng.sample(range(len(self.roster)), rng.randint(2, len(self.roster)))
            self.roster.iloc[sorted(present)].to_csv(town.folder / "chargers.csv", index=False)
        for scooter in rng.sample(town.fleet, 2):
            order = Order(
                name=f"{rng.getrandbits(64):016x}",
                kind=rng.choice(["skip", "urgent", "assign"]),
                vehicle=scooter.name,
                charger_id=rng.choice(sorted(town.homes)),
                received_at=town.now,
            )
            Inbox(self.history).add(order)
        if self.promised and rng.random() < 0.2:
            prune(self.history, timedelta(hours=rng.choice([1, 48])), town.now)
        super().step()

    def take_in(self, manifest):
        super().take_in(manifest)
        # In this town, a scooter in a home has exactly the home's position.
        listed = [*manifest.unassigned, *(s for tour in manifest.tours for s in tour.stops)]
        outcomes = read_outcomes(self.history)
        public = {(one.lat, one.lon) for one in (*listed, *outcomes.itertuples())}
        assert not public & self.homes


@pytest.mark.slow
@pytest.mark.parametrize("seed", [6, 17])
def test_with_every_feature_mixed_in_no_run_fails_and_no_home_is_public(tmp_path, seed):
    week = MixedWeek(tmp_path, seed)
    for _ in range(16):
        week.step()
    assert (len(week.promised) > 10, verify(week.history)[1]) == (True, [])

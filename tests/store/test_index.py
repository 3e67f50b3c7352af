"""The index orders runs and rulings, and keeps the cost of reading independent of age."""

import re
from datetime import date

import pytest

from benchmarks.store_age import CountingStore, generated_store
from esca.ledger.model import Ruling
from esca.ledger.pay import statement
from esca.ledger.pay.outcomes import RULING_REVISIONS, as_stops
from esca.store import index
from esca.store.backends.folder import FolderStore
from esca.store.history import History
from esca.store.outcomes import read_for_pay, read_outcomes, write_ruling
from esca.store.publishing import publish
from esca.store.verification import verify
from tests.ledger.street import FIRST, StoredStreet, without
from tests.store.damage import START, paid_scooters, rule
from tests.support.commands import call


class Payroll:
    """Asks for what was recorded since it last asked."""

    def __init__(self, town):
        self.town, self.flags, self.seen = town, (), []

    def collect(self):
        self.seen += paid_scooters(self.town.path, *self.flags)
        if cursor := re.search(r"--recorded-since \S+", call("pay", self.town.path)):
            self.flags = cursor[0].split()
        return sorted(name for name, _ in self.seen)


@pytest.fixture
def town(tmp_path):
    town = StoredStreet(tmp_path, **START)
    town.run()
    return town


def test_payroll_misses_nothing_whatever_the_runs_were_told_the_time_is(town):
    payroll = Payroll(town)
    rule(town, 3, "s0", "collected")
    assert payroll.collect() == ["s0"]
    town.run(1, without(FIRST, "s1"))
    assert payroll.collect() == ["s0", "s1"]
    town.run(1, without(FIRST, "s1", "s2"))
    assert payroll.collect() == ["s0", "s1", "s2"]
    rule(town, 1, "s3", "collected")
    assert payroll.collect() == ["s0", "s1", "s2", "s3"]


@pytest.mark.parametrize("before", ["root.json", "latest.json"])
def test_payroll_misses_no_run_that_a_ruling_overtakes_while_it_publishes(
    town, before, monkeypatch
):
    payroll, prepared, swap = Payroll(town), town.prepare(1, without(FIRST, "s1")), FolderStore.swap

    def swap_after_a_ruling(store, key, *rest):
        if key.endswith(before):
            monkeypatch.undo()
            rule(town, 2, "s0", "collected")
            assert payroll.collect() == ["s0"]
        return swap(store, key, *rest)

    monkeypatch.setattr(FolderStore, "swap", swap_after_a_ruling)
    published = publish(town.history, *prepared)
    assert payroll.collect() == ["s0", "s1"]
    assert (published, verify(town.history)) == (town.history.latest(), (2, []))


@pytest.fixture(scope="module")
def young_and_old(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(index, "PAGE_SIZE", 8)
        return [
            generated_store(tmp_path_factory.mktemp("store"), runs, stops=1, hours=72)
            for runs in (24, 96)
        ]


def test_an_old_store_is_read_with_no_more_requests_than_a_young_one(young_and_old):
    def requests(history):
        counting = CountingStore(history.store)
        assert len(
            read_for_pay(History(counting, "town"), date(2024, 1, 8), date(2024, 1, 14)).rows
        )
        return counting.requests

    young, old = map(requests, young_and_old)
    assert (old, old["listing"]) == (young, 0)


def test_a_much_later_correction_counts_in_the_week_that_it_corrects(young_and_old):
    def pickups(first_day, last_day):
        rows = read_for_pay(history, first_day, last_day).rows
        return len(statement.items(rows, statement.Period("UTC", first_day, last_day)))

    history, weeks = young_and_old[1], [(date(2024, m, 1), date(2024, m, 7)) for m in (3, 5)]
    before = [pickups(*week) for week in weeks]
    rows, now = read_outcomes(history), history.latest().as_of
    [stop] = as_stops(rows[rows["stop_id"].str.startswith("20240304")])
    correction = {"revision": RULING_REVISIONS, "happened_at": stop.happened_at.replace(month=5)}
    moved = stop.model_copy(update=correction)
    write_ruling(history, Ruling(name=f"{now:%Y%m%dT%H%M%SZ}-1", at=now, why="Late", stops=[moved]))
    assert [pickups(*week) for week in weeks] == [before[0] - 1, before[1] + 1]


def test_a_lost_page_of_the_index_is_rebuilt(young_and_old, caplog):
    history = young_and_old[0]
    before = read_outcomes(history)
    page = min(history.store.listing(history.layout.index_pages))
    history.store.delete([page])
    assert read_for_pay(history).rows.equals(before)
    assert page in caplog.text
    mended = index.OutcomeIndex(history)
    assert (len(mended.files()), mended.faults) == (24, [])

"""Readers see the old plan or the new one, whole: on a folder and on a real S3 server."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count

import pytest

import esca
from esca.errors import Unavailable
from esca.store.backends.bucket import BucketStore
from esca.store.publishing import Overtaken, publish
from esca.store.verification import verify
from tests.support.cities import City, random_fleet, random_roster
from tests.support.programs import web_server
from tests.support.s3_server import BUCKET, S3Server


class Killed(BaseException):
    pass


@pytest.fixture
def town(tmp_path, store):
    return City(tmp_path, random_fleet(4), random_roster(2), store=store)


def newest(town):
    assert verify(town.history, latest_only=True) == (1, [])
    return esca.load_latest(town.history.store.address(), "town").run_id


def kill_at(patch, store, number):
    """Stop the run at its `number`th write: just before for even numbers, else just after."""
    owner, name = (BucketStore, "_put") if store.startswith("s3://") else (os, "replace")
    write, ticks = getattr(owner, name), count()

    def dying(*arguments, **options):
        if next(ticks) >= number:
            raise Killed
        try:
            write(*arguments, **options)
        finally:
            if next(ticks) >= number:
                raise Killed

    patch.setattr(owner, name, dying)


def test_a_run_stopped_at_any_write_leaves_a_whole_plan_and_the_next_succeeds(town, store):
    old, outcomes = town.run().run_id, []
    bundle, head = town.prepare(1)
    for number in count():
        # Each attempt is a run of its own, until one is published and the last must follow it.
        run_id = f"{bundle.manifest.run_id[:17]}{number:08x}"
        attempt = replace(bundle, manifest=bundle.manifest.model_copy(update={"run_id": run_id}))
        attempt = (attempt, head) if all(outcomes) else town.prepare(1.5)
        with pytest.MonkeyPatch.context() as patch:
            kill_at(patch, store, number)
            try:
                publish(town.history, *attempt)
                break
            except Killed:
                pass
        outcomes.append(newest(town) == old)
    assert len(outcomes) > 25
    assert outcomes == [True] * (len(outcomes) - 1) + [False], "only the last write shows the plan"
    assert town.run(2).totals.assigned == 4
    assert verify(town.history) == (4, [])


def test_of_runs_that_race_one_wins_and_the_others_leave_nothing(town):
    for hours in range(4):
        rivals, start = [town.prepare(hours) for _ in range(3)], threading.Barrier(3)

        def race(rival, start=start):
            history = town.history
            start.wait()
            try:
                publish(history, *rival)
            except Overtaken:
                return None
            return rival[0].manifest.run_id

        with ThreadPoolExecutor(3) as pool:
            assert list(filter(None, pool.map(race, rivals))) == [newest(town)]
    assert (
        len({key.split("/")[3] for key in town.history.store.listing(town.history.layout.runs)})
        == 4
    )


def test_a_retry_publishes_once_even_after_a_later_run(town):
    release, after = town.prepare()
    publish(town.history, release, after)
    publish(town.history, release, after)
    later = town.run(1)
    publish(town.history, release, after)
    assert (newest(town), verify(town.history)) == (later.run_id, (2, []))


def test_an_older_as_of_never_replaces_a_newer(town):
    town.run(2)
    with pytest.raises(esca.InputError, match="never replaces"):
        town.run(1)


def test_a_swap_whose_reply_was_lost_counts_as_published(tmp_path, s3, s3_server, monkeypatch):
    lost = []

    def lose_one_reply(request):
        reply = s3_server.forward(request)
        if request.command == "PUT" and request.path.endswith("latest.json") and not lost:
            lost.append(reply[0])
            return 503, ""
        return reply

    with web_server(lose_one_reply) as (url, _):
        monkeypatch.setenv("AWS_ENDPOINT_URL", url)
        town = City(tmp_path, store=s3)
        assert (town.run().run_id, lost) == (newest(town), [200])


@pytest.mark.parametrize("refuses", [True, False], ids=["refuses", "ignores"])
def test_a_store_without_conditional_writes_is_named(tmp_path, s3, s3_server, monkeypatch, refuses):
    def old_server(request):
        if "If-None-Match" in request.headers or "If-Match" in request.headers:
            return (501, "<Error><Code>NotImplemented</Code></Error>") if refuses else (200, "")
        return s3_server.forward(request)

    with web_server(old_server) as (url, _):
        monkeypatch.setenv("AWS_ENDPOINT_URL", url)
        town = City(tmp_path, store=s3)
        with pytest.raises(esca.EscaError, match="cannot do conditional writes"):
            town.run()
        assert town.history.head() is None


@pytest.mark.slow
def test_a_server_that_dies_in_mid_publish_comes_back_with_the_old_plan(tmp_path, monkeypatch):
    with S3Server() as server:
        for name, value in (server.environment | {"AWS_MAX_ATTEMPTS": "1"}).items():
            monkeypatch.setenv(name, value)
        town = City(tmp_path, store=f"s3://{BUCKET}/x")
        old, history, prepared = town.run().run_id, town.history, town.prepare(1)
        deaths = [server.kill]

        def die_once(request, **_):
            if deaths and request.url.endswith("manifest.json"):
                deaths.pop()()

        history.store.bucket.client.meta.events.register("before-send.s3.PutObject", die_once)
        with pytest.raises(Unavailable, match="could not be reached"):
            publish(history, *prepared)
        server.start()
        assert newest(town) == old
        assert town.run(2).previous_run_id == old


def test_a_folder_that_vanishes_in_mid_publish_comes_back_with_the_old_plan(city, tmp_path):
    old, prepared, store = city.run().run_id, city.prepare(1), tmp_path / "out"
    away = store.rename(tmp_path / "away")
    store.write_text("not a folder")
    with pytest.raises(esca.EscaError, match="Check the store's path"):
        publish(city.history, *prepared)
    store.unlink()
    away.rename(store)
    assert (newest(city), city.run(2).previous_run_id) == (old, old)

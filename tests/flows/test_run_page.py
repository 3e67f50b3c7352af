"""What a run's page tells a dispatcher: its name, state, log, tasks and cards."""

import json
import sys
from datetime import timedelta
from typing import NamedTuple

import pytest

import esca
import esca_flows
from esca.cancellation import in_background
from esca.solver.search import Search
from esca_flows.commands import flush_prefect
from tests.flows.conftest import Feed
from tests.support.cities import EVENING, City, random_fleet, random_roster
from tests.support.programs import HTTP, eventually, web_server


class Page(NamedTuple):
    run: dict
    log: str
    cards: dict

    @property
    def state(self):
        return self.run["state"]["name"]

    @property
    def message(self):
        return self.run["state"]["message"]


@pytest.fixture
def run_flow(prefect, client):
    def run(city, hours=0, **options):
        as_of = EVENING + timedelta(hours=hours)
        esca_flows.dispatch(str(city.path), as_of, **options, return_state=True)
        flush_prefect()
        run = prefect.newest_run(city.path)
        cards = {card["key"]: card for card in prefect.of_run("artifacts", run["id"])}
        return Page(run, prefect.log(run["id"]), cards)

    return run


def task_states(prefect, run, last):
    """Return each task's state by its name, once the server has heard that `last` has ended."""

    def states():
        found = {task["name"]: task["state_type"] for task in prefect.of_run("task_runs", run)}
        return found if found.get(last) in ("COMPLETED", "FAILED", "CANCELLED") else None

    return eventually(states, "the task runs")


def test_a_real_run_has_a_name_few_tasks_and_full_addresses(tmp_path, prefect, run_flow):
    page = run_flow(City(tmp_path, city="Liège Nord", timezone="Europe/Brussels", bound=True))
    assert page.run["name"].startswith("Liège Nord 20")
    assert (page.state, page.message[:30]) == ("Completed", "Published: 20 of 20 low scoote")
    card = page.cards["liege-nord-map"]["data"]
    assert all(f"{name} on " in card for name in ("private/map.html", "/manifest.json"))
    tasks = task_states(prefect, page.run["id"], "publish")
    assert ({"search", "lower bound"} < tasks.keys(), len(tasks)) == (True, 9)


def test_a_dry_run_says_everywhere_that_nothing_was_published(city, run_flow):
    run_flow(city, dry_run=True)
    assert not (city.folder / "out").exists()
    real = city.run()
    page = run_flow(city, 0.5, dry_run=True)
    assert (page.run["name"][:13], page.state) == ("Dry run, town", "DryRun")
    assert all(text in page.message for text in ("nothing was published", real.run_id))
    assert "nothing was published" in page.log
    assert page.log.count("Z-") == page.log.count(real.run_id)  # it has no id of its own
    assert len(page.cards) == 5
    for key, card in page.cards.items():
        assert key.startswith("town-dry-run-")
        assert all("nothing was published" in card[part] for part in ("description", "data"))
    assert city.history.latest() == real


def test_a_card_says_whose_tours_changed(tmp_path, run_flow):
    city = City(tmp_path, pay_per_scooter=4, currency="$")
    off = city.run().tours[0]
    card = run_flow(city, 0.5, chargers_off=[f" {off.charger_id.upper()} "]).cards["town-changes"]
    stops = len(off.stops)
    assert f"| {off.charger_id} | ended: cancelled | {stops} | 0 | {stops} |" in card["data"]
    assert "| Pay on offer | $80.00 | $80.00 |" in card["data"]
    assert f"1 ended, 3 unchanged. {stops} promises broken" in card["description"]


def test_promises_above_a_lowered_threshold_are_not_called_low(tmp_path, run_flow):
    city = City(tmp_path, random_fleet(20).assign(battery_pct=range(11, 31)))
    city.run()
    page = run_flow(city, 0.5, threshold_pct=18)
    count = "8 of 8 low scooters and 12 kept promises above 18%"
    assert (count in page.message, count in page.cards["town-headline"]["data"]) == (True, True)


def test_a_broken_export_fails_its_task_and_the_run_says_why(tmp_path, prefect, run_flow, webhook):
    city = City(tmp_path, operators=("zip", "bad"), webhook_url=webhook.url)
    city.write("bad", random_fleet(5).drop(columns="battery_pct"))
    page = run_flow(city)
    assert (page.run["state_type"], page.state) == ("COMPLETED", "Partial")
    assert "The plan is partial. bad.csv" in page.message
    tasks = task_states(prefect, page.run["id"], "publish")
    assert [name for name, state in tasks.items() if state != "COMPLETED"] == ["read and keep bad"]
    assert not any(text in page.log + page.message for text in ("Traceback", "--"))

    city.write("chargers", random_roster(0))
    page = run_flow(city, 1)
    assert (page.state, "Traceback" in page.log) == ("Failed", False)
    plan = city.history.latest().run_id
    assert all(text in page.message for text in ("roster is empty", "Nothing was published", plan))
    partial, failed = webhook.alerts
    assert ("bad.csv" in partial, "roster is empty" in failed) == (True, True)
    with pytest.raises(esca.InputError, match="roster is empty"):
        esca_flows.dispatch(str(city.path))


@pytest.mark.parametrize(
    "options", [{"chargers_off": ["c1"], "chargers_back": ["C1"]}, {"urgent": ["nothing"]}]
)
def test_options_that_cannot_work_page_nobody(tmp_path, run_flow, webhook, options):
    city = City(tmp_path, webhook_url=webhook.url)
    page = run_flow(city, **options)
    assert (page.state, "--" in page.message, city.history.head()) == ("Refused", False, None)
    with pytest.raises(esca.InputError):
        city.run(**options)
    assert webhook.alerts == []


def test_the_map_has_a_link_only_if_links_are_shared(tmp_path, s3, run_flow):
    city = City(tmp_path, store=s3)
    assert "http" not in json.dumps(run_flow(city).cards["town-map"])
    city.configure(share_links=True)
    card = run_flow(city, 1).cards["town-map"]
    link = card["description"].partition("](")[2].partition(")")[0]
    assert ("X-Amz-Expires=43200" in link, "leaflet" in HTTP.get(link).text) == (True, True)


@pytest.fixture
def held_run(tmp_path, prefect, client, webhook):
    """A run that waits for its export: its city, its feed, its id and the future of its state."""
    city, feed = City(tmp_path, webhook_url=webhook.url, alert_left_out_pct=0), Feed()
    city.write("chargers", random_roster(1))  # so that a published plan sends an alert
    with web_server(feed.answer) as (url, _):
        feed.serve_to(city, url)
        feed.hold()
        state = in_background(lambda: esca_flows.dispatch(str(city.path), return_state=True))
        eventually(feed.asked.is_set, "the run to ask for the export")
        yield city, feed, prefect.newest_run(city.path)["id"], state


def test_a_cancelled_run_publishes_nothing_and_does_not_crash(prefect, held_run, webhook):
    city, feed, run, state = held_run
    prefect.set_state(run, "CANCELLING")
    feed.open.set()
    assert "nothing was published. Chargers have no plan yet" in state.result().message
    flush_prefect()
    assert (prefect.state(run), city.history.head(), webhook.alerts) == ("Cancelled", None, [])
    assert task_states(prefect, run, "publish")["publish"] == "CANCELLED"
    assert "Crash" not in prefect.log(run)


def test_a_deleted_run_publishes_nothing(prefect, held_run):
    city, feed, run, state = held_run
    prefect.request("DELETE", f"flow_runs/{run}").raise_for_status()
    feed.open.set()
    assert type(state.exception()).__name__ == "ObjectNotFound"
    assert city.history.head() is None


def test_a_cancel_after_publishing_leaves_the_run_completed(prefect, held_run, webhook):
    city, feed, run, state = held_run
    webhook.open.clear()
    feed.open.set()
    eventually(lambda: webhook.alerts, "the alert about the published plan")
    prefect.set_state(run, "CANCELLING")
    webhook.open.set()
    assert state.result().result() == city.history.latest()
    assert prefect.state(run) == "Completed"


def test_a_repeated_run_publishes_once(city, run_flow):
    first = city.run()
    assert (run_flow(city).state, city.history.latest()) == ("Unchanged", first)


@pytest.mark.parametrize(("failures", "state"), [(2, "Completed"), (3, "Failed")])
def test_each_part_is_a_task_that_is_retried_and_then_fails_the_run(
    tmp_path, prefect, run_flow, monkeypatch, failures, state
):
    cool, faults = Search.cool, iter(range(failures))
    monkeypatch.setattr(
        Search, "cool", lambda *given: cool(*given) if next(faults, None) is None else 1 / 0
    )
    monkeypatch.setattr(
        sys.modules["esca.solver.solve"], "subproblem_size", lambda tours, stage: 12
    )
    page = run_flow(city := City(tmp_path, workers=1))
    assert (page.state, bool(city.history.head())) == (state, state == "Completed")
    if manifest := city.history.head() and city.history.latest():
        tasks = task_states(prefect, page.run["id"], "publish")
        assert any(name.startswith(manifest.tours[0].zone) for name in tasks), tasks

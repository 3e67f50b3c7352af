"""Alerts, the heartbeat, and the time limit."""

import json
import os
import threading

import pytest
import requests

import esca
from esca.dispatch.monitoring.alerts import deliver
from esca.errors import EscaError
from esca.store.inbox import Inbox
from tests.support.cities import City, random_fleet, random_roster
from tests.support.commands import call
from tests.support.programs import eventually, web_server

TEAMS = "https://prod-1.westus.logic.azure.com:443/workflows/abc/triggers/manual/paths/invoke?sig=x"


@pytest.mark.parametrize(
    ("address", "field"),
    [
        (f"https://discord.com/api/webhooks/{'1' * 18}/{'t' * 64}", "content"),
        (f"https://ptb.discord.com/api/v10/webhooks/{'1' * 18}/{'t' * 64}", "content"),
        (f"https://canary.discordapp.com/api/webhooks/{'1' * 18}/{'t' * 64}", "content"),
        (TEAMS, "attachments"),
        ("tgram://123456789:abcdefg_hijklmnop/1234", "chat_id"),
        ("pagerduty://key@token", "routing_key"),
    ],
)
def test_each_service_gets_the_body_that_it_wants(address, field, monkeypatch):
    """Their hosts are fixed, so the request is caught before it leaves."""
    sent = []

    def catch(adapter, request, **_):
        sent.append(request.body)
        reply = requests.Response()
        reply.status_code, reply._content, reply.request = 200, b"{}", request
        return reply

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", catch)
    deliver(address, "town", "No feed of @everyone")
    [body] = sent
    assert (field in json.loads(body), "No feed" in body, "@everyone" in body) == (
        True,
        True,
        False,
    )


@pytest.mark.parametrize("scheme", ["http", "json"])
@pytest.mark.parametrize(("status", "arrives"), [(200, True), (302, False), (404, False)])
def test_check_sends_a_test_and_sees_whether_it_arrived(city, scheme, status, arrives):
    def answer(request):
        return (200, "") if request.path == "/moved" else (status, "", {"Location": "/moved"})

    with web_server(answer) as (url, received):
        city.configure(webhook_url=f"{url.replace('http', scheme)}/s3cret")
        assert ("--alert sends" in call("check", city.path), received) == (True, [])
        assert "s3cret" not in call("check", city.path, "--alert", expect=not arrives)
    assert b"This is a test" in received[0].body


def test_check_refuses_an_address_that_nothing_can_use(city):
    assert "No address is set" in call("check", city.path, "--alert", expect=2)
    city.configure(webhook_url="pigeon://s3cret")
    assert "cannot use the pigeon address" in call("check", city.path, expect=2)


def test_the_heartbeat_follows_good_runs_only_and_a_lost_alert_is_an_error(city, caplog):
    with web_server(lambda request: (404 if request.body else 200, "")) as (url, received):
        city.configure(heartbeat_url=f"{url}/beat", webhook_url=f"{url}/alert")
        city.run(dry_run=True)
        city.run()
        city.write("chargers", random_roster(1))
        city.run(1)
        with pytest.raises(esca.InputError):
            city.run(0)
    assert [request.path for request in received] == ["/beat", "/alert", "/alert"]
    assert [record.levelname for record in caplog.records if "not delivered" in record.message] == [
        "ERROR"
    ] * 2


def test_a_run_that_hangs_ends_with_an_alert_and_never_publishes(city):
    with web_server(lambda request: (200, "")) as (url, alerts):
        city.configure(time_limit_minutes=0.03, webhook_url=url)
        roster = (path := city.folder / "chargers.csv").read_text()
        path.unlink()
        os.mkfifo(path)
        threads = set(threading.enumerate())
        with pytest.raises(esca.EscaError, match="hung at 'read roster and ledger'"):
            city.run()
        [hung] = [
            one for one in set(threading.enumerate()) - threads if "(run_in_context)" in one.name
        ]
        path.write_text(roster)
        eventually(lambda: not hung.is_alive(), "its thread to end")
    assert (b"time_limit_minutes" in alerts[0].body, city.history.head()) == (True, None)


def test_a_long_search_is_no_hang(tmp_path, monkeypatch):
    from esca.solver import annealing_run

    clock, anneal = [0.0], annealing_run.anneal

    def taking_a_minute(*arguments):
        clock[0] += 60
        return anneal(*arguments)

    monkeypatch.setattr(annealing_run, "anneal", taking_a_minute)
    monkeypatch.setattr(
        "esca.cancellation.time", type("Clock", (), {"monotonic": lambda: clock[0]})
    )
    town = City(tmp_path, random_fleet(40), effort=0.3, time_limit_minutes=5)
    assert (town.run().totals.assigned, clock[0] > 3600) == (40, True)


def test_an_inbox_that_cannot_be_cleared_raises_an_alert(city, monkeypatch):
    def refuse(inbox, keys):
        raise EscaError("Access is denied.")

    monkeypatch.setattr(Inbox, "delete", refuse)
    with web_server(lambda request: (200, "ok")) as (url, alerts):
        city.configure(webhook_url=url)
        assert city.run().status == "complete"
    assert "not cleared away. Access is denied." in json.loads(alerts[0].body)["text"]


def test_check_leaves_nothing_in_the_store(city):
    call("check", city.path)
    assert list((city.folder / "out").rglob("*")) == []

"""Messages to chargers, against a real SMTP server."""

import asyncio
import email
import json
import logging
import threading
from email.policy import default

import pytest
from aiosmtpd.controller import Controller
from fastapi.testclient import TestClient

from esca.dispatch.config import load_config
from esca.portal.app import make_app
from esca.store.invitations import invite
from esca.store.told import ToldRecord
from tests.support.cities import EVENING, City, fleet_at, roster_at
from tests.support.commands import call
from tests.support.programs import BIN, HOST, HTTP, eventually, free_port, running, web_server

HOMES = [(0, 0), (0, 9000)]
FLEET = fleet_at([(400 * n, east + 300) for _, east in HOMES for n in (1, 2, 3)])
ADA, BEN = "ada+esca@example.org", "ben@example.org"


class Mailbox:
    def __init__(self):
        self.mails, self.refused, self.kept_waiting = [], set(), set()
        self.is_waiting = threading.Event()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.kept_waiting:
            self.is_waiting.set()
            await asyncio.sleep(600)
        if address in self.refused:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        [recipient] = envelope.rcpt_tos
        body = email.message_from_bytes(envelope.content, policy=default)
        assert body.get_content_type() == "text/plain"
        self.mails.append((recipient, body.get_content().strip()))
        return "250 OK"

    def take(self):
        """Return each recipient's one new message."""
        mails, self.mails = self.mails, []
        assert len(dict(mails)) == len(mails)
        return dict(mails)


@pytest.fixture
def mailbox(monkeypatch):
    server = Controller(mailbox := Mailbox(), HOST, port := free_port(), server_hostname="test")
    server.start()
    monkeypatch.setenv("ESCA_NOTIFY_EMAIL", f"mailto://{HOST}:{port}?from=esca@example.org")
    yield mailbox
    server.stop()


@pytest.fixture
def town(tmp_path):
    roster = roster_at(HOMES, email=[ADA, BEN], phone=["", "+15555550123"])
    return City(tmp_path, FLEET, roster, pay_per_scooter=4, currency="$", max_tour_km=8)


def no_shows(manifest):
    return [text.rpartition("for ")[2] for text in manifest.warnings if "uncollected" in text]


def test_each_piece_of_news_is_sent_once_and_progress_is_none(town, mailbox):
    town.configure(accept_minutes=300)
    town.run(dry_run=True)
    assert mailbox.take() == {}
    town.run()
    assert mailbox.take() == dict.fromkeys(
        [ADA, BEN],
        "You have a new tour: 3 scooters, $12.00 on offer. Accept by Thu 6 Aug, 02:00. "
        "Reserved until Thu 6 Aug, 01:00. Ask the dispatcher for your sheet.",
    )
    town.run()
    town.report((0.2, "c0", "collected", "s0"), (0.2, "c1", "missing", "s3"))
    town.run(0.5, FLEET[1:])
    assert mailbox.take() == {}
    town.run(1, skip=["s1"], chargers_off=["c1"])
    mails = mailbox.take()
    assert "changed, and now has 1 scooter, $4.00 on offer. No longer yours: s1." in mails[ADA]
    assert mails[BEN].startswith("Your tour is cancelled.")
    town.report((1.2, "c0", "declined", ""))
    town.run(1.5)
    assert (mailbox.take(), ToldRecord(town.history).chargers) == ({}, {})


def test_a_fresh_run_takes_back_no_scooter_that_it_promises_again(town, mailbox):
    town.run()
    mailbox.take()
    town.run(1, fresh=True)
    assert ["No longer" in text for text in mailbox.take().values()] == [False, False]


def test_a_damaged_record_is_named_and_stops_no_run(town, mailbox):
    town.run()
    mailbox.take()
    town.history.store.write({town.history.layout.told: b"{"})
    assert "told.json is damaged" in call("verify", town.path, expect=1)
    town.run(1)
    assert (sorted(mailbox.take()), "every rule holds" in call("verify", town.path)) == (
        [ADA, BEN],
        True,
    )


def test_a_moved_shift_is_news_and_the_end_of_a_tour_long_past_is_none(town, mailbox):
    town.write("chargers", roster := roster_at(HOMES, email=[ADA, BEN], hours="22:00-04:00"))
    town.run()
    mailbox.take()
    town.write("chargers", roster.assign(hours=["22:45-04:00", "22:00-04:00"]))
    town.run(0.1)
    assert ["on Wed 5 Aug, 22:45" in text for text in mailbox.take().values()] == [True]
    town.run(2)
    town.run(24, FLEET.assign(battery_pct=99))
    assert mailbox.take() == {}


def test_nothing_is_sent_or_recorded_without_a_variable(town):
    assert town.run().warnings == []
    assert town.history.store.read(town.history.layout.told) is None


def test_a_refusal_is_told_to_the_dispatcher_and_makes_no_no_show(town, mailbox, caplog):
    caplog.set_level(logging.DEBUG, "esca")
    mailbox.refused = {BEN}
    with web_server(lambda request: (200, "ok")) as (url, alerts):
        town.configure(webhook_url=url)
        assert town.run().status == "complete"
        assert "1 message could not be sent, to c1." in json.loads(alerts[0].body)["text"]
        assert list(mailbox.take()) == [ADA]
        assert no_shows(town.run(5)) == ["c0."]
    stored = b"".join(path.read_bytes() for path in town.folder.glob("out/**/*") if path.is_file())
    ours = "".join(
        record.getMessage() for record in caplog.records if record.name.startswith("esca")
    )
    assert not logging.getLogger("apprise").propagate  # its lines quote addresses
    assert not any(text in f"{stored}{ours}" for text in ("@example.org", "5555550123"))


def test_a_text_message_follows_a_mail_that_is_refused(town, mailbox, monkeypatch):
    mailbox.refused = {BEN}
    with web_server(lambda request: (200, '[{"status": "queued"}]')) as (url, texts):
        monkeypatch.setenv("ESCA_NOTIFY_SMS", url.replace("http://", "smseagle://token@"))
        town.run()
    assert [json.loads(one.body)["params"]["to"] for one in texts] == ["+15555550123"]


def test_a_server_that_hangs_costs_only_the_time_limit_and_a_repeat_sends_the_rest(town, mailbox):
    mailbox.kept_waiting = {BEN}
    town.configure(notify_seconds=1.5)
    first = town.run()
    mailbox.kept_waiting = set()
    town.configure(notify_seconds=60)
    assert town.run() == first
    assert sorted(mailbox.take()) == [ADA, BEN]


@pytest.mark.slow
def test_a_kill_between_publishing_and_sending_loses_and_repeats_nothing(town, mailbox):
    mailbox.kept_waiting = {BEN}
    command = [BIN / "esca", "run", town.path, "--no-prefect", "--as-of", EVENING.isoformat()]
    with running(command, town.folder / "log"):
        eventually(mailbox.is_waiting.is_set, "the second message")
        eventually(lambda: "c0" in ToldRecord(town.history).chargers, "the first message's record")
    mailbox.kept_waiting = set()
    assert [tour.status for tour in town.run(0.1).tours] == ["unchanged"] * 2
    assert sorted(mailbox.take()) == [ADA, BEN]


def test_with_a_portal_all_get_its_address_and_the_uninvited_are_no_no_shows(town, mailbox):
    town.configure(portal_url="https://tours.example.org/north")
    invite(town.history, ["c0"])
    town.run()
    assert {text.rpartition(" ")[2] for text in mailbox.take().values()} == {
        "https://tours.example.org/north/"
    }
    page = TestClient(make_app([load_config(str(town.path))])).get("/north/")
    assert (page.status_code, "tourPage" in page.text) == (200, True)
    assert no_shows(town.run(5)) == ["c0."]


def test_a_link_to_the_sheet_is_sent_only_if_links_are_shared(town, mailbox, s3):
    town.configure(store=s3, share_links=True)
    town.run()
    assert "Tour for c1" in HTTP.get(mailbox.take()[BEN].rpartition(" ")[2]).text


def test_invite_sends_each_link_to_its_holder(town, mailbox):
    assert "needs portal_url" in call("invite", town.path, "--send", expect=2)
    town.configure(portal_url="https://tours.example.org")
    links = json.loads(call("invite", town.path, "--send", "--json", stdout=True))
    mails = mailbox.take()
    assert [mails[to].rpartition(" ")[2] for to in (ADA, BEN)] == [link["url"] for link in links]
    mailbox.refused = {BEN}
    assert "Sending failed for c1" in call("invite", town.path, "c1", "--send", expect=1)


def test_check_counts_who_can_be_reached_and_sends_a_test(town, mailbox, monkeypatch):
    town.write("chargers", roster_at(HOMES, email=[ADA, f"{BEN}, eve@example.org"]))
    assert "1 of 2 chargers can be reached" in call("check", town.path)
    assert mailbox.take() == {}
    call("check", town.path, "--message", "c0")
    assert list(mailbox.take()) == [ADA]
    monkeypatch.setenv("ESCA_NOTIFY_EMAIL", f"mailto://{HOST}:9/eve@example.org?from=a@example.org")
    assert "names a recipient" in call("check", town.path, expect=2)

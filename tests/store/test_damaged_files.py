"""What each command does when a file that it depends on is lost or damaged."""

import random
import shutil

import pytest

import esca
from esca.store import invitations
from esca.store.backends.folder import FolderStore
from esca.store.history import History
from esca.store.inbox import Inbox
from esca.store.outcomes import read_outcomes, read_rulings
from esca.store.publishing import publish
from esca.store.verification import verify
from tests.ledger.street import FIRST, StoredStreet, everything_in, without
from tests.released.releases import RELEASES, V0_2
from tests.store.damage import (
    EMPTY_STREET,
    START,
    at,
    change_a_byte,
    delete,
    one_file,
    paid_scooters,
    send,
    truncate,
)
from tests.support.cities import moved
from tests.support.commands import call

PAID = [("s0", 4.1), ("s1", 4.1), ("s2", 4.1)]
ALL_PAID = [*PAID, ("s3", 4.1)]


def run(town, hours, fleet=EMPTY_STREET, **options):
    """Run without the usual check that the store is whole."""
    town.write("zip", fleet)
    return esca.run(town.path, as_of=at(hours), **options)


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("latest.json", change_a_byte),
        ("pruned.txt", delete),
        ("runs/*/private/manifest.json", delete),
        ("runs/*/outcomes.parquet", truncate),
        ("runs/*/private/inputs/ledger.json", truncate),
        ("outcomes/*220000Z*", change_a_byte),
        ("outcomes/*221200Z*", delete),
        ("private/sealed/*", truncate),
        ("private/rulings/*", change_a_byte),
        ("private/index/root.json", truncate),
        ("private/inbox/*/*.json", delete),
    ],
)
def test_verify_names_the_file_and_its_remedy_works(busy, pattern, damage):
    path = one_file(busy, pattern)
    damage(path, random.Random(0))
    faults = call("verify", busy.path, expect=1)
    assert all(words in faults for words in ("1 fault", str(path), "verify --repair"))
    assert "every rule holds" in call("verify", busy.path, "--repair")
    assert paid_scooters(busy.path) == PAID


def test_verify_reports_a_feeds_state_that_is_not_json(busy):
    busy.history.store.write({busy.history.layout.feed_state("ab"): b'{"oper'})
    assert "ab.json is not valid JSON" in call("verify", busy.path, expect=1)


def test_a_run_without_latest_json_follows_the_newest_run(busy):
    newest = busy.history.latest().run_id
    one_file(busy, "latest.json").unlink()
    manifest = busy.run(3)
    assert manifest.previous_run_id == newest
    assert manifest.warnings[0].startswith("manifests/town/latest.json is missing")
    assert (paid_scooters(busy.path), verify(busy.history)) == (ALL_PAID, (3, []))


def test_a_latest_json_from_an_old_backup_loses_no_run(busy):
    old = one_file(busy, "latest.json").read_bytes()
    newest = busy.run(3).run_id
    one_file(busy, "latest.json").write_bytes(old)
    assert (paid_scooters(busy.path), busy.run(4).previous_run_id) == (ALL_PAID, newest)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.version)
def test_a_released_store_without_latest_json_goes_on(release, tmp_path):
    config = release.unpack(tmp_path)
    newest = esca.load_latest(tmp_path / "out", "town").run_id
    (tmp_path / "out/manifests/town/latest.json").unlink()
    assert esca.run(config, as_of=release.at("23:00")).previous_run_id == newest


def test_a_first_run_counts_once_it_is_published_and_not_before(tmp_path, monkeypatch):
    town, swap = StoredStreet(tmp_path, **START), FolderStore.swap
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):  # noqa: PT012
        patch.setattr(
            FolderStore,
            "swap",
            lambda s, key, *rest: 1 / 0 if "latest" in key else swap(s, key, *rest),
        )
        publish(town.history, *town.prepare())
    first = town.run(0.1)
    assert (first.previous_run_id, first.warnings) == (None, [])
    one_file(town, "latest.json").unlink()
    assert town.run(1).previous_run_id == first.run_id


def test_a_damaged_manifest_is_read_from_its_copy(busy, caplog):
    path = one_file(busy, "runs/*/manifest.json")
    path.write_text("{")
    assert (paid_scooters(busy.path), str(path) in caplog.text) == (PAID, True)
    assert "Repaired 1 fault" in call("verify", busy.path, "--repair")


def test_pay_restores_lost_outcomes_or_names_them(busy):
    public, sealed = one_file(busy, "outcomes/*220000Z*"), one_file(busy, "private/sealed/*")
    public.unlink()
    assert (paid_scooters(busy.path), public.read_bytes()) == (PAID, sealed.read_bytes())
    public.unlink()
    sealed.unlink()
    assert f"{public} is missing" in call("pay", busy.path, expect=1)
    assert paid_scooters(busy.path, "--from", "2026-08-10") == []


def test_prune_keeps_the_only_good_copy_of_outcomes(tmp_path):
    config = V0_2.unpack(tmp_path)
    before = paid_scooters(config)
    shutil.rmtree(tmp_path / "out/manifests/town/outcomes")
    (tmp_path / "out/manifests/town/private/index/root.json").unlink()
    call("prune", config, "--older-than", "1s")
    assert paid_scooters(config) == before
    assert "every rule holds" in call("verify", config, "--repair")


def test_prune_removes_a_run_whose_manifest_is_lost(busy):
    for path in sorted(busy.folder.glob("out/manifests/town/runs/*2230*/**/manifest.json")):
        path.unlink()
    assert "`esca prune` can remove" in call("verify", busy.path, expect=1)
    call("prune", busy.path, "--older-than", "1s")
    assert (paid_scooters(busy.path), verify(busy.history)) == (PAID, (1, []))


def test_a_lost_ruling_is_applied_from_its_outcomes(busy):
    before = read_rulings(busy.history)[-1]
    one_file(busy, "private/rulings/*").unlink()
    after = read_rulings(busy.history)[-1]
    assert (after.name, after.at, after.stops[0].pay) == (before.name, before.at, "paid")


def test_a_damaged_ledger_is_rebuilt_by_the_next_run(busy):
    path = one_file(busy, "runs/*/private/inputs/ledger.json")
    whole = path.read_bytes()
    path.write_text("{")
    assert "rebuilt it exactly" in busy.run(3).warnings[0]
    assert (path.read_bytes(), paid_scooters(busy.path)) == (whole, ALL_PAID)


@pytest.mark.parametrize("also_lost", ["request.json", "ledger_before.json"])
def test_fresh_after_a_ledger_that_cannot_be_rebuilt_keeps_holds_and_pays_reports(
    tmp_path, also_lost
):
    town = StoredStreet(tmp_path, **START)
    invitations.invite(town.history, ["c0"])
    town.run(0, FIRST[:2])
    send(town, 0.5, "collected", "s0")
    town.run(1, without(FIRST, "s0"))
    send(town, 1.5, "collected", "s3")
    for name in ("ledger.json", also_lost):
        one_file(town, f"runs/*/private/inputs/{name}").unlink()
    in_home = moved(without(FIRST, "s3"), "s0", -500)
    with pytest.raises(esca.EscaError, match=r"ledger\.json is missing.*--fresh"):
        run(town, 2, in_home)
    assert everything_in(run(town, 2, in_home, fresh=True)) == {"s1", "s2"}
    assert paid_scooters(town.path) == [("s0", 4.1), ("s3", 4.1)]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.version)
def test_fresh_after_a_released_ledger_is_lost_pays_the_same(release, tmp_path):
    def after_a_fresh_run(config):
        esca.run(config, as_of=release.at("22:30"), fresh=True)
        rows = read_outcomes(History.at(config.parent / "out", "town"))
        return paid_scooters(config), sorted(rows["vehicle_id"][rows["finding"] == "fresh"])

    whole, damaged = (release.unpack(tmp_path / name) for name in ("whole", "damaged"))
    max(damaged.parent.glob("out/manifests/town/runs/*/private/inputs/ledger.json")).unlink()
    assert after_a_fresh_run(damaged) == after_a_fresh_run(whole)


def test_a_report_with_no_whole_copy_is_set_aside_and_the_others_count(busy, caplog):
    path = send(busy, 2.5, "released", "s0")
    for one in path, path.with_suffix(".copy"):
        one.write_bytes(one.read_bytes().replace(b'"s0"', b'"s1"'))
    inbox = Inbox(busy.history)
    assert "s1" not in [entry.vehicle_id for entry in inbox.read(inbox.keys().values())]
    assert path.name in caplog.text
    assert f"{path.name} is damaged, and is set aside" in busy.run(3).warnings[0]
    assert (path.exists(), one_file(busy, "private/set-aside/*/*.json").name) == (False, path.name)
    assert paid_scooters(busy.path) == ALL_PAID


def test_a_report_that_is_too_old_is_set_aside_with_a_warning(busy):
    path = send(busy, -31 * 24, "collected", "s5")
    assert f"{path.name} is too old" in busy.run(3).warnings[0]
    assert one_file(busy, "private/set-aside/*/*.json").name == path.name


def test_a_late_report_waits_for_lost_outcomes_and_the_run_goes_on(busy):
    one_file(busy, "private/inbox/*/*.json").parent.rename(busy.folder / "held")
    busy.run(24 * 9)
    busy.run(24 * 9 + 1)
    late = send(busy, 1.8, "collected", "s3")
    lost = {path: path.read_bytes() for path in busy.folder.rglob("*220000Z-*.parquet")}
    for path in lost:
        path.unlink()
    warning, not_returned = run(busy, 24 * 9 + 2).warnings
    assert "3 scooters not returned" in not_returned
    assert ("220000Z" in warning, "1 late report" in warning, late.exists()) == (True,) * 3
    for path, data in lost.items():
        path.write_bytes(data)
    busy.run(24 * 9 + 2.5)
    assert paid_scooters(busy.path) == ALL_PAID


def test_without_links_json_a_sighting_still_does_not_pay_an_invited_charger(tmp_path):
    town = StoredStreet(tmp_path, **START)
    town.run()
    invitations.invite(town.history, ["c0"])
    one_file(town, "private/links.json").unlink()
    assert "links.json is missing" in town.run(1, without(FIRST, "s0")).warnings[0]
    assert paid_scooters(town.path) == []
    call("invite", town.path)
    assert verify(town.history) == (2, [])

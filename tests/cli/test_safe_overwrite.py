"""No command replaces or deletes a file that esca did not write."""

import os

import pytest

from esca.cli.samples import write_demo_city
from esca.errors import InputError
from esca.store.backends.folder import FolderStore
from esca.store.safe_overwrite import RECORD, overwrite_safely
from tests.support.commands import call


@pytest.fixture
def plan(city):
    files = city.folder / "zip.csv", "--chargers", city.folder / "chargers.csv"
    return lambda out, *more, **expected: call(
        "plan", *files, "--effort", 0.02, "--no-bound", "--out", out, *more, **expected
    )


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["manifest.json", "stops.csv", "private/map.html", RECORD])
def test_plan_writes_nothing_where_a_file_of_the_users_is_in_the_way(plan, tmp_path, name):
    mine = tmp_path / "tonight" / name
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    assert f"{name} was not written by esca" in plan(tmp_path / "tonight", expect=2)
    assert contents(tmp_path / "tonight") == {mine: b"mine"}
    mine.unlink()


def test_a_second_plan_removes_its_own_sheets_but_none_added_or_edited(plan, tmp_path):
    plan(tmp_path / "tonight")
    sheets = tmp_path / "tonight/private/chargers"
    mine = [sheets / "notes.html", next(sheets.glob("*.gpx"))]
    for path in mine:
        path.write_text("mine")
    plan(tmp_path / "tonight", "--threshold", 1)
    assert contents(sheets) == dict.fromkeys(mine, b"mine")


def test_a_published_run_is_never_planned_over(city, plan, tmp_path):
    folder = tmp_path / "out/manifests/town/runs" / city.run().run_id
    assert "inside a store" in plan(folder, expect=2)


def test_show_verify_and_explain_open_what_plan_wrote(plan, tmp_path):
    plan(folder := tmp_path / "tonight", "--threshold", 20, "--city", "Köln")
    for city in ((), ("--city", "Köln")):
        assert "Köln: " in call("show", folder, *city)
        assert "Köln: 1 run checked" in call("verify", folder, *city)
    fates = [call("explain", folder, f"s{n}") for n in range(20)]
    assert {"above the threshold" in fate for fate in fates} == {True, False}
    assert all("above the threshold" in fate or ": stop " in fate for fate in fates)
    (folder / "stops.csv").write_text("x")
    assert "stops.csv does not match" in call("verify", folder, expect=1)


def test_a_write_that_was_cut_short_can_be_repeated(tmp_path, monkeypatch):
    folder, write = FolderStore(str(tmp_path)), FolderStore.write
    with monkeypatch.context() as patch:
        patch.setattr(FolderStore, "write", lambda s, f: 1 / 0 if "b" in f else write(s, f))
        with pytest.raises(ZeroDivisionError):
            overwrite_safely(folder, {"a": b"1", "b": b"1"})
    overwrite_safely(folder, {"a": b"2", "b": b"2"})
    assert (tmp_path / "a").read_text() == "2"


def test_the_demo_rewrites_its_city_unless_it_was_edited(tmp_path):
    write_demo_city(tmp_path)
    config = write_demo_city(tmp_path, vehicles=100)
    config.write_text("mine")
    with pytest.raises(InputError, match=r"demo\.toml was not written"):
        write_demo_city(tmp_path)


def test_prune_leaves_what_others_put_into_the_store(city, tmp_path):
    old, new = city.run(), city.run(1)
    runs = tmp_path / "out/manifests/town/runs"
    mine = [
        runs / "README.txt",
        runs / old.run_id / "payroll.csv",
        runs / new.run_id / "private/chargers/extra.html",
        tmp_path / "out/fleet/city=town/date=2026-08-05/merged.parquet",
    ]
    for path in mine:
        path.write_text("mine")
        os.utime(path, (0, 0))
    assert "Removed 1 run" in call("prune", city.path, "--older-than", "0s")
    assert [path.exists() for path in (*mine, runs / old.run_id / "stops.csv")] == [
        *[True] * 4,
        False,
    ]

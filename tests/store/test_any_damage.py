"""Damage to any one file never changes pay silently, and never ends in a traceback."""

import json
import random
import re
import shutil

import pytest
from typer.testing import CliRunner

import esca
from esca_flows.cli import app
from tests.released.releases import V0_2
from tests.store.damage import DAMAGES, at, copy_of

pytestmark = pytest.mark.slow
SEED = 23
FOR_PEOPLE = re.compile(r"\.(html|gpx|csv|geojson)$|stops\.parquet")


def attempt(*arguments):
    """Return a command's standard output or None, and its error. Any other exception is raised."""
    result = CliRunner().invoke(app, list(map(str, arguments)))
    if result.exception and not isinstance(result.exception, esca.EscaError):
        raise result.exception
    return (None, str(result.exception)) if result.exception else (result.stdout, "")


def pay(config):
    printed, error = attempt("pay", config, "--items", "--json")
    rows = json.loads(printed or "[]")
    return sorted((row["charger_id"], row["vehicle_id"], row["amount"]) for row in rows), error


def run(config, as_of):
    """Return all that the run says, and whether it published."""
    try:
        return " ".join(esca.run(config, as_of=as_of).warnings), True
    except esca.EscaError as error:
        return str(error), False


def a_day(config, as_of, ruling):
    """Return the pay at first and at last, and everything that was said in between."""
    _, faults = attempt("verify", config)
    first, refusal = pay(config)
    _, not_settled = attempt("settle", config, *ruling, "--why", "By phone")
    warnings, published = run(config, as_of)
    last, last_refusal = pay(config)
    return first, refusal, last, faults, " ".join([not_settled, warnings, last_refusal]), published


def sampled_damage(store, rng, count):
    """Draw pairs of a file and a damage. Every file outside a run's folder is drawn first."""
    files = sorted(path.relative_to(store) for path in store.rglob("[!.]*") if path.is_file())
    # Names hold random digits, so order the files by what stays the same.
    files.sort(key=lambda path: re.sub(r"[0-9a-f]{8,}(?![0-9a-fT])", "", str(path)))
    shared = [path for path in files if path.parts[0] == "manifests" and "runs" not in path.parts]
    others = [path for path in files if path not in shared and not FOR_PEOPLE.search(path.name)]
    chosen = shared + rng.sample(others, count - len(shared))
    return [(path, rng.choice(DAMAGES)) for path in chosen]


def test_in_a_store_of_this_release_pay_stays_the_same_and_runs_go_on(original_busy_town, tmp_path):
    def day_in(town):
        return a_day(town.path, at(3), ("s1", "c0", "missing"))

    first, _, last, *said = day_in(copy_of(original_busy_town, tmp_path / "whole"))
    assert ([row[1] for row in first], [row[1] for row in last], said) == (
        ["s0", "s1", "s2"],
        ["s0", "s2", "s3"],
        ["", "  ", True],
    )
    rng = random.Random(SEED)
    for path, damage in sampled_damage(original_busy_town.folder / "out", rng, 26):
        town, case = copy_of(original_busy_town, tmp_path / "town"), f"{damage.__name__} {path}"
        damage(town.folder / "out" / path, rng)
        found = day_in(town)
        shutil.rmtree(town.folder)
        assert (found[0], found[5]) == (first, True), case
        assert found[2] == last or path.name in found[4], case
        assert not found[3] or path.name in found[3], case
        assert "Remove" not in found[3], case


def test_in_a_store_of_0_2_pay_stays_the_same_or_the_file_is_named(tmp_path):
    def day_in(config):
        return a_day(config, V0_2.at("22:30"), ("a2", "ada", "collected"))

    whole = V0_2.unpack(tmp_path / "whole")
    rng = random.Random(SEED)
    cases = sampled_damage(whole.parent / "out", rng, 13)
    first, _, last, *_ = day_in(whole)
    # Release 0.2 left no trace of an inbox entry but its one file, and no checksum in it.
    for path, damage in (case for case in cases if "inbox" not in case[0].parts):
        config, case = V0_2.unpack(tmp_path / "town"), f"{damage.__name__} {path}"
        damage(config.parent / "out" / path, rng)
        found = day_in(config)
        shutil.rmtree(config.parent)
        assert found[0] == first or path.name in found[1], case
        assert found[2] == last or path.name in found[4], case
        assert not found[3] or path.name in found[3], case

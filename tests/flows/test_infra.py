"""What can be checked of infra/ without running Docker, systemd or AWS."""

import ast
import json
import os
import re
import subprocess
import sys
import tomllib
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from importlib.metadata import packages_distributions

import yaml
from botocore.client import BaseClient
from fastapi.testclient import TestClient

from esca.dispatch.config import load_config
from esca.portal.app import make_app
from esca.store.pruning import prune
from tests.support.cities import ROOT, random_fleet
from tests.support.commands import call
from tests.support.portal import LiveCity, report
from tests.support.programs import program

INFRA = ROOT / "infra"


def allows(policy, action, key):
    effects = {
        statement["Effect"]
        for statement in json.loads((INFRA / f"{policy}-policy.json").read_text())["Statement"]
        if any(fnmatchcase(f"s3:{action}", pattern) for pattern in statement["Action"])
        and any(fnmatchcase(f"arn:aws:s3:::BUCKET/{key}", r) for r in statement["Resource"])
    }
    return effects == {"Allow"}


def test_the_consumers_policy_opens_the_public_files_only(city):
    city.run()
    city.run(5)
    keys = [key for key in city.history.store.listing("") if not key.endswith(".lock")]
    readable = {key.rpartition("/")[2] for key in keys if allows("consumer", "GetObject", key)}
    assert readable == {
        "latest.json",
        "manifest.json",
        "stops.csv",
        "stops.parquet",
        "tours.geojson",
        "unassigned.parquet",
        "outcomes.parquet",
        f"{city.history.latest().run_id}.parquet",
    }
    assert not any(allows("consumer", "PutObject", key) for key in keys)
    lasting = {key.split("/")[2] for key in keys if not allows("pipeline", "DeleteObject", key)}
    assert lasting == {"latest.json", "outcomes"}
    assert not allows("pipeline", "PutObject", "inputs/chargers.csv")


def test_the_pipelines_policy_allows_every_call_of_a_full_night(tmp_path, s3, monkeypatch):
    calls, make_call = set(), BaseClient._make_api_call

    def record(client, action, request):
        calls.add((action, request.get("Key", "").partition("/")[2]))
        return make_call(client, action, request)

    with monkeypatch.context() as patch:
        patch.setattr(BaseClient, "_make_api_call", record)
        city, now = LiveCity(tmp_path, random_fleet(4), store=s3), datetime.now(UTC)
        call("check", city.path)
        assert city.history.store.listing("") == {}
        tour = city.run_now(as_of=now - timedelta(minutes=5)).tours[0]
        portal = TestClient(make_app([load_config(str(city.path))]))
        link = city.path_of(tour.charger_id)
        portal.post(f"{link}/events", json=report("collected", tour.stops[0])).raise_for_status()
        city.history.store.write({f"{city.history.layout.inbox}c1/damaged.json": b"{"})
        city.run_now()
        call(
            "settle",
            city.path,
            tour.stops[1].vehicle_id,
            tour.charger_id,
            "collected",
            "--why",
            "seen",
        )
        city.run_now(effort=0.03)
        call("pay", city.path)
        prune(city.history, timedelta(0), now + timedelta(days=1))
    assert any(action == "DeleteObject" and "/inbox/" in key for action, key in calls)
    on_keys = {(action, key) for action, key in calls if action != "ListObjectsV2"}
    assert {one for one in on_keys if not allows("pipeline", *one)} == set()


def test_the_image_copies_what_exists_and_compiles_as_a_plain_user():
    text = (INFRA / "Dockerfile").read_text()
    copied = [name for line in re.findall(r"^COPY (.*)", text, re.M) for name in line.split()[:-1]]
    assert all((ROOT / name).exists() for name in copied)
    assert text.index("USER esca") < text.index("RUN python -m esca.solver")


def test_compose_pins_its_images_and_publishes_ports_on_loopback_only():
    services = yaml.safe_load((INFRA / "compose.yaml").read_text())["services"].values()
    assert {port.split(":")[0] for s in services for port in s.get("ports", [])} == {"127.0.0.1"}
    assert all(":" in service["image"] for service in services if "build" not in service)


def test_compose_accepts_its_file_and_asks_for_the_secrets():
    command = [program("docker-compose"), "-f", INFRA / "compose.yaml", "config", "--quiet"]
    assert "POSTGRES_PASSWORD" in subprocess.run(command, capture_output=True, text=True).stderr
    subprocess.run(command, env=os.environ | {"POSTGRES_PASSWORD": "x"}, check=True)


def test_systemd_finds_no_fault_in_the_unit():
    command = [program("systemd-analyze"), "verify", INFRA / "esca.service"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "esca.service" in done.stderr) == (0, False), done.stderr


def test_everything_that_is_imported_is_declared_with_a_floor():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needs = project["dependencies"] + project["optional-dependencies"]["dask"]
    declared = {need.partition(">=")[0] for need in needs}
    imported = {
        (getattr(node, "module", None) or node.names[0].name).partition(".")[0]
        for path in (*ROOT.glob("esca/**/*.py"), *ROOT.glob("flows/**/*.py"))
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0)
    }
    homes = packages_distributions()
    outside = imported - sys.stdlib_module_names - {"esca", "mypy_boto3_s3"}
    assert {homes[name][0].lower().replace("_", "-") for name in outside} <= declared

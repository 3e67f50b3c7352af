"""What can be checked of infra/ without Docker, systemd or AWS."""

import json
import re
from fnmatch import fnmatchcase

import yaml

from tests.support.cities import ROOT

INFRA = ROOT / "infra"


def allows(policy, action, key):
    effects = {
        statement["Effect"]
        for statement in json.loads((INFRA / f"{policy}-policy.json").read_text())["Statement"]
        if any(fnmatchcase(f"s3:{action}", pattern) for pattern in statement["Action"])
        and any(fnmatchcase(f"arn:aws:s3:::BUCKET/{key}", r) for r in statement["Resource"])
    }
    return effects == {"Allow"}


def test_the_policies_fit_the_keys_of_a_real_run(city):
    city.run()
    keys = [key for key in city.history.store.listing("") if not key.endswith(".lock")]
    readable = {key.rpartition("/")[2] for key in keys if allows("consumer", "GetObject", key)}
    assert readable == {
        "latest.json",
        "manifest.json",
        "stops.csv",
        "stops.parquet",
        "tours.geojson",
    }
    assert not any(allows("consumer", "PutObject", key) for key in keys)
    assert all(
        allows("pipeline", action, key) for key in keys for action in ("GetObject", "PutObject")
    )
    assert [key for key in keys if not allows("pipeline", "DeleteObject", key)] == [
        "manifests/town/latest.json"
    ]
    assert not allows("pipeline", "PutObject", "inputs/chargers.csv")


def test_the_image_copies_what_exists_and_compiles_as_a_plain_user():
    text = (INFRA / "Dockerfile").read_text()
    copied = [name for line in re.findall(r"^COPY (.*)", text, re.M) for name in line.split()[:-1]]
    assert all((ROOT / name).exists() for name in copied)
    assert text.index("USER esca") < text.index("RUN python -m esca.solver")


def test_compose_publishes_ports_on_loopback_only():
    services = yaml.safe_load((INFRA / "compose.yaml").read_text())["services"].values()
    assert {port.split(":")[0] for s in services for port in s.get("ports", [])} == {"127.0.0.1"}

import json
import re
import tomllib

import jsonschema_rs
import pytest

from esca.cli.samples import write_demo_city
from esca.cli.starter import write_starter
from esca.settings import PlanSettings
from esca_contracts.generate import contracts
from tests.support.cities import ROOT, City, check_schema

CONTRACTS = ROOT / "data_contracts"
PAGES = [ROOT / "README.md", CONTRACTS / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def schema(name):
    return json.loads((CONTRACTS / f"{name}.schema.json").read_text())


@pytest.mark.parametrize("name", contracts())
def test_the_committed_contracts_are_those_of_the_models(name):
    assert (CONTRACTS / name).read_text() == contracts()[name], "run `make contracts`"


def test_the_schemas_accept_what_esca_writes_and_refuse_a_broken_manifest(city, tmp_path):
    city.run()
    jsonschema_rs.validate(
        json.loads((tmp_path / "out/manifests/town/latest.json").read_text()), schema("latest")
    )
    for config in (
        write_starter(tmp_path / "new", "city", PlanSettings())[0],
        write_demo_city(tmp_path),
    ):
        jsonschema_rs.validate(tomllib.loads(config.read_text()), schema("config"))
    example = (CONTRACTS / "manifest.example.json").read_text()
    check_schema(example)
    with pytest.raises(jsonschema_rs.ValidationError):
        check_schema(example.replace("out_of_reach", "lost"))


@pytest.mark.parametrize(
    ("page", "printed"),
    [("store.md", ["new ['s", "'low_charge': 20", "zip"]), ("planning.md", ["'a'", "{0: (1, 2)}"])],
)
def test_the_python_examples_in_the_docs_run(page, printed, tmp_path, s3, capsys, monkeypatch):
    City(tmp_path, city="demo").run()
    City(tmp_path / "other", city="demo", store=s3).run()
    monkeypatch.chdir(tmp_path)
    bucket, prefix = s3.removeprefix("s3://").split("/")
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    for example, text in zip(examples, printed, strict=True):
        exec(
            example.replace("s3://scooters/esca", s3).replace(
                '"scooters", "esca/', f'"{bucket}", "{prefix}/'
            ),
            {},
        )
        assert text in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_the_docs_lead_somewhere(page):
    targets = re.findall(r"]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []

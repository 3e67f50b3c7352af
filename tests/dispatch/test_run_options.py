import inspect

import pytest
from typer.testing import CliRunner

import esca
from esca.dispatch.run_options import RunOptions, expand_run_options
from esca_flows import commands, dispatch
from esca_flows.cli import app
from esca_flows.deployments import deployed

DESCRIPTIONS = {
    k: field.description for k, field in RunOptions.model_fields.items() if k != "as_of"
}


@pytest.mark.parametrize("entry_point", [esca.run, dispatch.fn, deployed.fn, commands.run])
def test_every_entry_point_takes_every_option_with_its_default(entry_point):
    parameters = inspect.signature(entry_point).parameters
    for name in DESCRIPTIONS:
        assert parameters[name].default == RunOptions.model_fields[name].default


def test_the_form_describes_every_option_and_knows_its_range():
    form = deployed.parameters.properties
    assert {name: field["description"] for name, field in form.items()} == DESCRIPTIONS
    assert all(DESCRIPTIONS.values())
    assert {"type": "number", "minimum": 0, "maximum": 100} in form["threshold_pct"]["anyOf"]
    checked = deployed.validate_parameters({"skip": ["K7X2"], "effort": "2"})
    assert RunOptions(**checked) == RunOptions(skip=["K7X2"], effort=2)


def test_options_arrive_by_name_and_an_unknown_one_is_refused():
    function = expand_run_options(positional=True)(lambda **options: options)
    assert function(20, fresh=True) == {"threshold_pct": 20, "fresh": True}
    with pytest.raises(TypeError, match="frsh"):
        function(frsh=True)


def test_flags_become_options(monkeypatch):
    given = []
    monkeypatch.setattr(commands, "_run", lambda config, options, *_, **__: given.append(options))
    flags = "--threshold 25% --off c1 --off c2 --skip-hours 3 --assign K7X2=c7 --dry-run"
    assert CliRunner().invoke(app, ["run", "city.toml", *flags.split()]).exit_code == 0
    assert RunOptions(**given[0]) == RunOptions(
        threshold_pct=25, chargers_off=["c1", "c2"], skip_hours=3, assign=["K7X2=c7"], dry_run=True
    )


def test_the_form_takes_several_scooters_in_one_item_and_passes_over_empty_ones():
    form = {"skip": ["K1, K2;K3 ", "", None], "assign": ["K4=c1, K5 = c2", "K6=Doe, Jane"]}
    options = RunOptions.from_form(form).with_roster_ids(["C1", "c2", "Doe, Jane"], "roster")
    assert [(order.vehicle, order.charger_id) for order in options.orders()] == [
        *[("K1", ""), ("K2", ""), ("K3", "")],
        *[("K4", "C1"), ("K5", "c2"), ("K6", "Doe, Jane")],
    ]


def test_an_id_that_holds_a_comma_is_not_split():
    options = RunOptions(chargers_off=["doe, jane", "c2, 007"])
    found = options.with_roster_ids(["Doe, Jane", "c2", "7"], "roster")
    assert found.chargers_off == ("Doe, Jane", "c2", "7")

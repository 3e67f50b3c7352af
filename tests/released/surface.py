"""List what users' programs rely on, one line for each item.

A release's surface.txt holds the lines of `surface`, and its outputs.txt those of `outputs`.
"""

import csv
import inspect
import json
from importlib import import_module
from importlib.resources import files
from importlib.util import find_spec

import pyarrow.parquet as pq
from typer.main import get_command

import esca
from esca_flows import deployments
from esca_flows.cli import app
from tests.released.releases import V0_2, printed_json
from tests.support.commands import call

# The keys of these JSON objects are data, such as the paths of files.
MAPPINGS = {"files", "operators", "columns", "rejected", "kinds", "states"}


def surface():
    """Return the commands, flags, config keys, public names and entry points."""
    return sorted({*_commands(), *_config_keys(), *_names(), *_entry_points()})


def outputs(folder):
    """Run 0.2's city once more, and return the JSON keys and columns of all outputs."""
    config, export = V0_2.unpack(folder), folder / "fleet.csv"
    # A newer export makes the run write a snapshot and rejected rows of its own.
    export.write_text(export.read_text().replace(V0_2.at("22:00"), V0_2.at("22:30")))
    earlier_files = set(folder.rglob("*"))
    esca.run(config, as_of=V0_2.at("22:30"))
    new_files = set(folder.rglob("*")) - earlier_files
    return sorted({*_printed(config), *_written(folder / "out", new_files)})


def json_keys(value, path=""):
    """Yield the path of every key in a JSON value, such as `.tours[].charger_id`."""
    if isinstance(value, list):
        for item in value:
            yield from json_keys(item, f"{path}[]")
    elif isinstance(value, dict):
        is_mapping = path.rpartition(".")[2] in MAPPINGS
        for key, item in value.items():
            yield (inner := f"{path}.{'*' if is_mapping else key}")
            yield from json_keys(item, inner)


def _commands():
    yield from (f"esca {flag}" for option in get_command(app).params for flag in option.opts)
    for name, command in get_command(app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield f"esca {name}"
        yield from (f"esca {name} argument {n} {p.name}" for n, p in enumerate(arguments, 1))
        for option in (p for p in command.params if p not in arguments):
            yield from (f"esca {name} {flag}" for flag in (*option.opts, *option.secondary_opts))


def _config_keys():
    schema = json.loads(files("esca_contracts").joinpath("config.schema.json").read_text())

    def keys(node, prefix):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        for key, about in node.get("properties", {}).items():
            yield f"config {prefix}{key} = {json.dumps(about.get('default'))}"
            yield from keys(about, f"{prefix}{key}.")
        for inner in filter(None, [node.get("items"), *node.get("anyOf", ())]):
            yield from keys(inner, prefix)

    return keys(schema, "")


def _names():
    for package in map(import_module, ("esca", "esca.solver", "esca_flows")):
        for name in package.__all__:
            path, value = f"{package.__name__}.{name}", getattr(package, name)
            yield from _signature(path, value)
            for member, method in vars(value).items() if inspect.isclass(value) else ():
                if not member.startswith(("_", "model_")):
                    yield from _signature(f"{path}.{member}", method)


def _entry_points():
    """Prefect servers and installed scripts store these paths, so an upgrade must keep them."""
    for name in ("deployed", "recover"):
        flow = getattr(deployments, name)
        yield f"flow {flow.name} at {flow.fn.__module__}.{flow.fn.__name__}"
        yield from _signature(name, flow)
    yield from _signature("script esca_flows.cli.main", import_module("esca_flows.cli").main)
    for package in ("esca.solver", "esca_flows"):
        if find_spec(f"{package}.__main__"):
            yield f"python -m {package}"


def _signature(path, value):
    yield path
    try:
        parameters = inspect.signature(getattr(value, "fn", value)).parameters.values()
    except (TypeError, ValueError):
        return
    for place, one in enumerate(parameters, 1):
        positional = f" at {place}" if one.kind == one.POSITIONAL_OR_KEYWORD else ""
        yield f"{path}({one.name}{positional})"


def _printed(config):
    fleet, roster = config.with_name("fleet.csv"), config.with_name("chargers.csv")
    from_files = fleet, "--chargers", roster, "--effort", 0.02
    commands = {
        "compare": from_files,
        "inspect": [fleet],
        "invite": [config, "ben"],
        "links": [config],
        "links --map": [config],
        "pay": [config],
        "pay --items": [config],
        "pay --unpaid": [config],
        "plan": from_files,
        "replay": [config],
        "show": [config],
    }
    for command, arguments in commands.items():
        keys = json_keys(printed_json(*command.split(), *arguments))
        if command in ("plan", "replay"):  # each prints a manifest, which `show` lists in full
            keys = (key for key in keys if key.count(".") == 1)
        yield from (f"esca {command} --json {key}" for key in keys)
        if command.startswith(("inspect", "pay")):
            table = call(*command.split(), *arguments, "--csv", stdout=True)
            yield from (f"esca {command} --csv {column}" for column in _header(table))


def _written(store, new_files):
    for pattern in (
        "fleet/*/*/*.parquet",
        "rejects/*/*/*.parquet",
        "manifests/*/outcomes/*.parquet",
        "manifests/*/runs/*/outcomes.parquet",
        "manifests/*/runs/*/stops.parquet",
        "manifests/*/runs/*/stops.csv",
        "manifests/*/runs/*/tours.geojson",
        "manifests/*/runs/*/private/disputed.csv",
    ):
        for path in new_files.intersection(store.glob(pattern)):
            yield from (f"{pattern} {field}" for field in _fields(path))
    yield from (f"latest.json {key}" for key in _fields(store / "manifests/town/latest.json"))


def _fields(path):
    if path.suffix == ".parquet":
        return [f"{column.name}: {column.type}" for column in pq.read_schema(path)]
    text = path.read_text(encoding="utf-8")
    return _header(text) if path.suffix == ".csv" else json_keys(json.loads(text))


def _header(table):
    return next(csv.reader(table.splitlines()))

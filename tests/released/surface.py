"""Everything that a user's program can lean on, as a sorted list of lines."""

import inspect
import json
from importlib import import_module
from importlib.resources import files

from typer.main import get_command

from esca_flows.cli import app
from esca_flows.deployments import deployed


def surface():
    return sorted({*_commands(), *_config_keys(), *_names(), *_signature("deployed", deployed)})


def _commands():
    for name, command in get_command(app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield f"esca {name}"
        yield from (f"esca {name} argument {n} {p.name}" for n, p in enumerate(arguments, 1))
        for option in (p for p in command.params if p not in arguments):
            yield from (f"esca {name} {flag}" for flag in (*option.opts, *option.secondary_opts))


def _config_keys():
    schema = json.loads(files("esca_contracts").joinpath("config.schema.json").read_text())
    for prefix, table in {"": schema, "fleets.": schema["$defs"]["FleetSource"]}.items():
        for key, about in table["properties"].items():
            yield f"config {prefix}{key} = {json.dumps(about.get('default'))}"


def _names():
    for package in map(import_module, ("esca", "esca.solver", "esca_flows")):
        for name in package.__all__:
            path, value = f"{package.__name__}.{name}", getattr(package, name)
            yield from _signature(path, value)
            for member, method in vars(value).items() if inspect.isclass(value) else ():
                if not member.startswith(("_", "model_")):
                    yield from _signature(f"{path}.{member}", method)


def _signature(path, value):
    yield path
    try:
        parameters = inspect.signature(getattr(value, "fn", value)).parameters.values()
    except (TypeError, ValueError):
        return
    for place, one in enumerate(parameters, 1):
        positional = f" at {place}" if one.kind == one.POSITIONAL_OR_KEYWORD else ""
        yield f"{path}({one.name}{positional})"

"""Read a GBFS station's capacity for scooters from its capacities by vehicle type."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ..wording import listed
from .cells import words
from .cells.numbers import read_numbers
from .file import base_name
from .formats import gbfs
from .formats.records import TYPE_SEPARATOR
from .grid import Grid
from .sources.files import modified_at, read_file

BY_TYPE = (
    "vehicle_types_capacity.", "vehicle_docks_capacity.",  # GBFS 3
    "vehicle_capacity.", "vehicle_type_capacity.",  # GBFS 2
)  # fmt: skip


def apply_capacities_by_type(grid: Grid, kinds: Collection[str]) -> None:
    """Lower each station's `capacity` to its places for scooters.

    In a system without scooters, the places for the other `kinds` count.
    """
    types = {
        label: label.partition(".")[2].split(TYPE_SEPARATOR)
        for label in grid.cells
        if label.startswith(BY_TYPE)
    }
    if not types:
        return
    form_factors = _form_factors(grid.name)
    kind_of = {x: words.kind(form_factors.get(x, x)) for names in types.values() for x in names}
    if unknown := [name for name, kind in kind_of.items() if kind == "unknown"]:
        grid.warnings.append(
            f"Places for the vehicle type {listed(map(repr, unknown))} count as places for "
            "scooters. Save the feed's vehicle_types.json beside it, so that esca can tell."
        )
    wanted = {"scooter", "unknown", *(() if "scooter" in kind_of.values() else kinds)}
    counts = pd.DataFrame({label: read_numbers(grid.cells[label]).values for label in types})
    usable = [label for label, names in types.items() if any(kind_of[x] in wanted for x in names)]
    places = np.fmin(counts[usable].sum(axis=1), read_numbers(grid.column("capacity")).values)
    states_types = counts.notna().any(axis=1).to_numpy()
    texts = places.map("{:.0f}".format).set_axis(grid.cells.index)
    grid.cells["capacity"] = grid.column("capacity").mask(states_types, texts)
    grid.superseded |= types.keys()


def _form_factors(address: str) -> dict[str, str]:
    """Read the vehicle_types file that lies beside the stations, if there is one."""
    name = base_name(address)
    for other in (name.replace("station_information", "vehicle_types"), "vehicle_types.json"):
        if other != name and modified_at(path := address.removesuffix(name) + other):
            types = gbfs.records_with_key(path, [gbfs.load(read_file(path))], "vehicle_type_id")
            pairs = zip(types.column("vehicle_type_id"), types.column("form_factor"), strict=True)
            return {key: form_factor for key, form_factor in pairs if form_factor}
    return {}

"""Writes the other files of this folder from the models: `make contracts`."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
from pydantic import BaseModel

from esca.dispatch.config import CityConfig
from esca.ingest.columns import vocabulary
from esca.ledger.pay.outcomes import OUTCOMES
from esca.manifest import columns
from esca.manifest.model import Latest, Manifest
from esca.settings import FleetSource

MEANINGS = {
    "vehicle_id": ("Text. Unique for its operator", "007"),
    "operator": ("Compared without case", "Spin"),
    "lat": ("Degrees north, WGS 84", "39.9612"),
    "lon": ("Degrees east, WGS 84", "-82.9988"),
    "point": ("In place of lat and lon: WKT, GeoJSON or a pair", "POINT (-82.9988 39.9612)"),
    "battery": ("Charge, as a percentage or a fraction", "12%"),
    "range": ("Remaining range in m, km or miles, for rows without a charge", "5400"),
    "full_range": ("The range when full. It wins over max_range_km", "45000"),
    "kind": ("Any text that names a scooter, bike, moped or car", "e-scooter"),
    "state": ("An MDS state, or a word like in_use", "available"),
    "reserved": ("Yes or no. A reserved vehicle is not collected", "false"),
    "disabled": ("Yes or no. A disabled vehicle is collected", "1"),
    "available": ("Yes or no", "yes"),
    "off_street": ("Yes or no. One that is collected, lost or docked to charge is left", "no"),
    "on_street": ("Yes or no: the opposite of off_street", "yes"),
    "propulsion": ("A vehicle that is pedalled or burns fuel has no charge", "electric"),
    "swappable": ("Yes or no. Crews leave one with no to those who collect", "yes"),
    "value": ("The operator's own score, from 0 to 1e12. Name it with `columns.value`", "4.5"),
    "job": ("collect or swap. Blank: collect", "swap"),
    "pay_per_scooter": ("A personal rate. Blank: the config's", "5.25"),
    "pay_per_swap": ("The same for a swap", "1.75"),
    "stock": ("The charged batteries that it has. Blank: not known", "40"),
    "depot_id": ("Text. Unique among the depots", "north"),
    "hub_id": ("Text. A hub that is listed twice counts once", "h12"),
    "places": ("How many scooters it holds", "4"),
    "status": ("A hub that is removed, planned or closed is skipped", "active"),
    "name": ("Shown on chargers' pages", "Ada"),
    "mode": ("car, bike or foot. Blank: car", "bike"),
    "away": ("Yes or no: the opposite of available", "no"),
    "last_seen": ("The vehicle's last report", "1785911460"),
    "snapshot": ("When the row was exported", "2026-08-05 06:36"),
    "code": ("What is printed on the vehicle", "K7X2"),
    "charger_id": ("Text. Unique in the roster", "c7"),
    "capacity": ("Adapters, or a crew's batteries. Blank: the config's capacity", "6"),
    "max_tour_km": ("The longest tour. Blank: the config's max_tour_km", "40"),
    "max_minutes": ("The longest duration. Blank: no limit", "90"),
    "zones": ("Only these zones, separated by ; or |. Blank: any", "Downtown; Old North"),
    "operators": ("Only these operators, separated by ; or |. Blank: any", "spin"),
    "email": ("One address, for messages", "ada@example.org"),
    "phone": ("One number with its country code, for messages", "+44 20 7946 0000"),
    "time": ("When it happened", "2026-08-05T21:40:00Z"),
    "event": (
        "accepted, collected, swapped, missing, declined, released, not_taken, reloaded, on_duty, "
        "off_duty, or the like",
        "collected",
    ),
    "stop_id": ("The manifest's. It decides the stop", "20260805T210000Z-7"),
    "reason": ("For missing: not_found (if blank), inaccessible or damaged", "damaged"),
}
INPUTS = {
    "Fleet export": (vocabulary.FLEET, "Needs vehicle_id, a position, and battery or range."),
    "Roster": (
        vocabulary.ROSTER,
        "Needs charger_id and the home's position. It may also have columns of "
        "[working hours](../docs/working-hours.md).",
    ),
    "Depots": (vocabulary.DEPOTS, "Needs depot_id and a position."),
    "Hubs": (vocabulary.HUBS, "Needs a position, and places unless the config sets hub_places."),
    "Events": (
        vocabulary.EVENTS,
        "Needs time, charger_id, event and vehicle_id. A blank vehicle_id means the whole tour.",
    ),
}
OUTPUTS = {
    "`stops.parquet` and `stops.csv`": columns.STOPS,
    "`unassigned.parquet`": columns.UNASSIGNED,
    "`manifests/*/outcomes/*.parquet`": OUTCOMES,
    "`fleet/city=*/date=*/*.parquet`": columns.FLEET,
    "`rejects/city=*/date=*/*.parquet`": columns.REJECTS,
}


def contracts() -> dict[str, str]:
    models: dict[str, type[BaseModel]] = {
        "manifest": Manifest,
        "latest": Latest,
        "config": CityConfig,
    }
    schemas = {name: model.model_json_schema() for name, model in models.items()}
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    files = {
        f"{name}.schema.json": json.dumps(dialect | schema, indent=1)
        for name, schema in schemas.items()
    }
    pages = {
        "inputs.md": ("Tables that esca reads", {t: _input(*known) for t, known in INPUTS.items()}),
        "outputs.md": ("Tables that esca writes", {t: _output(s) for t, s in OUTPUTS.items()}),
        "config.md": (
            "Config keys",
            {"City": _keys(CityConfig), "Each `[[fleets]]`": _keys(FleetSource)},
        ),
    }
    for name, (title, sections) in pages.items():
        parts = [f"## {heading}\n\n{text}" for heading, text in sections.items()]
        files[name] = "\n\n".join([f"# {title}", "Generated by `make contracts`.", *parts])
    return {name: f"{text}\n" for name, text in files.items()}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )


def _input(names: Mapping[str, str], needs: str) -> str:
    rows = (
        (f"`{f}`", MEANINGS[f][0], f"`{MEANINGS[f][1]}`", ", ".join(usual.split()) or "None")
        for f, usual in names.items()
    )
    return f"{needs}\n\n" + _table(
        ("Field", "Meaning", "Example", "Names recognised, best first"), rows
    )


def _output(schema: pa.Schema) -> str:
    rows = (
        (
            f"`{c.name}`",
            str(c.type),
            c.metadata[b"meaning"].decode(),
            f"`{c.metadata[b'example'].decode()}`",
        )
        for c in schema
    )
    return _table(("Column", "Type", "Meaning", "Example"), rows)


def _keys(model: type[BaseModel]) -> str:
    def default(field: Any) -> str:
        if field.is_required():
            return "required"
        return "" if field.default is None else f"`{json.dumps(field.default, ensure_ascii=False)}`"

    fields = sorted(model.model_fields.items(), key=lambda item: not item[1].is_required())
    return _table(
        ("Key", "Default", "Meaning"),
        ((f"`{k}`", default(f), f.description or "") for k, f in fields),
    )


if __name__ == "__main__":
    for file, content in contracts().items():
        Path(sys.argv[1], file).write_text(content, encoding="utf-8")

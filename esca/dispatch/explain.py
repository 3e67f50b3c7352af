"""Why one scooter was or was not collected."""

from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from ..ledger.model import Ledger
from ..manifest.model import Manifest
from ..planning.reasons import EXPLANATIONS
from ..settings import PlanSettings
from ..store.history import History
from ..store.inputs import stored_inputs, stored_ledger, stored_tables

STATES = {
    "reserved": "reserved by a rider",
    "on_trip": "on a trip",
    "off_street": "not on the street",
}


def explain(history: History, manifest: Manifest, name: str) -> list[str]:
    """One sentence for each vehicle with this id, code or earlier id. None tells a position."""
    inputs, ledger = stored_inputs(history, manifest), stored_ledger(history, manifest)
    vehicles = inputs.evidence.vehicles
    rows = vehicles[(vehicles["vehicle_id"] == name) | (vehicles["code"] == name)]
    fates = {
        (row.operator, row.vehicle_id): _not_low(row, inputs.settings) for row in rows.itertuples()
    }
    known = {
        (c.operator, c.vehicle_id)
        for c in ledger.claims
        if name in (c.vehicle_id, c.code, *c.earlier_ids)
    }
    fates |= {key: fate for key, fate in _planned(manifest, ledger) if key in fates or key in known}

    lines = [f"{vehicle_id} ({operator}) {fate}." for (operator, vehicle_id), fate in fates.items()]
    for rejects in stored_tables(history, manifest, "rejects"):
        lines += [
            f"{name} ({row.operator}): row {row.place} of the export was rejected as {row.reason}."
            for row in rejects[rejects["vehicle_id"] == name].itertuples()
        ]
    if not lines or not name:
        raise InputError(
            f"No export of run {manifest.run_id} lists '{name}'. Ids may rotate between runs: "
            "give the current one, or an earlier run with --run."
        )
    return lines


def _planned(manifest: Manifest, ledger: Ledger) -> Iterator[tuple[tuple[str, str], str]]:
    for claim in ledger.in_state("collected"):
        basis = (
            "an event says so" if claim.confirmed else "it was promised, and then left its place"
        )
        yield (
            (claim.operator, claim.vehicle_id),
            f"counts as collected by {claim.charger_id}: {basis}",
        )
    for claim in ledger.in_state("missing"):
        yield (
            (claim.operator, claim.vehicle_id),
            "was reported missing, and is not offered until it moves",
        )
    for tour in manifest.tours:
        for place, stop in enumerate(tour.stops, 1):
            fate = (
                f"is collected at {stop.battery_pct:g}% charge: stop {place} of {tour.charger_id}"
            )
            if stop.promised_at:
                fate += (
                    f", promised from {stop.promised_at:%Y-%m-%d %H:%M} to "
                    f"{stop.reserved_until:%Y-%m-%d %H:%M} UTC"
                )
            yield (stop.operator, stop.vehicle_id), fate
    for one in manifest.unassigned:
        why, remedy = EXPLANATIONS[one.reason]
        yield (
            (one.operator, one.vehicle_id),
            f"is low but left out as {one.reason}: {why}. {remedy}",
        )


def _not_low(row: Any, settings: PlanSettings) -> str:
    if row.kind not in ("scooter", "unknown", *settings.kinds):
        return f"is not collected: its kind is {row.kind}, which `kinds` does not include"
    if row.state in STATES:
        return f"is not collected: it is {STATES[row.state]}"
    if row.battery_pct > settings.threshold_pct:
        return (
            f"is not collected: its charge, {row.battery_pct:g}%, "
            f"is above the threshold of {settings.threshold_pct:g}%"
        )
    return (
        "is not collected: its charge is unknown. For a range without a percentage, "
        "set max_range_km"
    )

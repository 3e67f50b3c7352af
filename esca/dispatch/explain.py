"""`esca explain`: why a scooter is or is not in a plan, and what a charger has to do."""

from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from ..ingest.sites import Sites
from ..ledger.disputes import dispute_cause
from ..ledger.model import Ledger
from ..ledger.spelling import IdIndex
from ..ledger.views import disputed, not_returned, overdue
from ..manifest.model import Manifest
from ..manifest.numbering import stop_numbers
from ..planning.reasons import EXPLANATIONS
from ..settings import PlanSettings
from ..store.history import History
from ..store.inputs import stored_inputs, stored_ledger, stored_tables
from ..wording import counted, in_utc, listed
from .audit_trail import audit_trail

STATE_WORDING = {
    "reserved": "reserved by a rider",
    "on_trip": "on a trip",
    "off_street": "not on the street",
}


def explain(history: History, manifest: Manifest, name: str) -> list[str]:
    """Explain a vehicle (by any id or code), charger, depot or hub, without any position."""
    inputs, ledger = stored_inputs(history, manifest), stored_ledger(history, manifest)
    vehicles = inputs.evidence.vehicles
    rows = vehicles[(vehicles["vehicle_id"] == name) | (vehicles["code"] == name)]
    answers = {
        (row.operator, row.vehicle_id): _why_not_selected(row, inputs.settings)
        for row in rows.itertuples()
    }
    pickups = {s.pickup_id for s in ledger.stops if name in s.listed_ids}
    known = {
        one.key
        for one in ledger.scooters
        if name in (one.vehicle_id, one.code) or one.pickup_id in pickups
    }
    planned = _explain_scooters(manifest, ledger, inputs.settings)
    answers |= {key: answer for key, answer in planned if key in answers or key in known}

    lines = [
        f"{vehicle_id} ({operator}) {answer}." for (operator, vehicle_id), answer in answers.items()
    ]
    for rejects in stored_tables(history, manifest, "rejects"):
        lines += [
            f"{name} ({row.operator}): row {row.place} of the export was rejected as {row.reason}."
            for row in rejects[rejects["vehicle_id"] == name].itertuples()
        ]
    lines += _explain_charger(manifest, ledger, name, inputs.settings)
    for stop in disputed(ledger):
        if name in (stop.charger_id, stop.code, *stop.listed_ids):
            cause = dispute_cause(stop, [s for s in ledger.stops if s.pickup_id == stop.pickup_id])
            lines.append(f"The pay of {stop.charger_id} for {stop.vehicle_id} is disputed. {cause}")
    lines += _explain_site(manifest, inputs.sites, name)
    if name and any(record.snapshot for record in manifest.inputs):
        is_newest = manifest.run_id == history.latest().run_id
        lines += audit_trail(history, ledger, name, up_to=None if is_newest else manifest.as_of)
    if not lines or not name:
        raise InputError(
            f"No export or roster of run {manifest.run_id} lists '{name}', and no stop had that "
            "name. Ids may rotate between runs: give the current one, or an earlier run with --run."
        )
    return lines


def _explain_charger(
    manifest: Manifest, ledger: Ledger, name: str, settings: PlanSettings
) -> list[str]:
    if not (found := IdIndex((charger, charger) for charger in ledger.chargers)[name]):
        return []
    charger_id, charger = found[0], ledger.chargers[found[0]]
    stops = sum(len(tour.stops) for tour in manifest.tours if tour.charger_id == charger_id)
    text = (
        f"{charger_id} has {counted(stops, 'stop')} to visit, "
        f"{counted(ledger.busy_adapters[charger_id], 'busy adapter')}, and "
        f"{counted(sum(charger.pickups.values()), 'pickup')} in the last week."
    )
    if settings.rest_no_shows and charger.resting_until and charger.resting_until > manifest.as_of:
        text += f" They let a tour expire, and rest until {in_utc(charger.resting_until)}."
    if charger_id in ledger.outside_hours:
        start = ledger.outside_hours[charger_id]
        text += " They are outside their working hours"
        text += f", and next start at {in_utc(start)}." if start else ", and the roster has none."
    lines = [text]
    for tour in (tour for tour in manifest.tours if tour.charger_id == charger_id):
        if tour.start_after and tour.finish_by:
            lines.append(
                f"Their tour is for {in_utc(tour.start_after)} to {in_utc(tour.finish_by)}, "
                "within their working hours."
            )
        lines += [f"They set out with {tour.batteries} charged batteries."] * (tour.job == "swap")
        lines += [
            f"Before stop {stop_numbers(tour)[one.after_stop]} they load {one.batteries} "
            f"at {one.depot_id or 'their base'}."
            for one in tour.reloads
        ]
    return lines + [
        f"By {in_utc(tour.due)} they put out "
        f"{listed((f'{stop.count} at {stop.hub_id}' for stop in tour.stops), 20)}."
        for tour in manifest.dropoffs
        if tour.charger_id == charger_id
    ]


def _explain_site(manifest: Manifest, sites: Sites, name: str) -> Iterator[str]:
    for depot in manifest.depots:
        if depot.depot_id == name:
            yield f"Depot {name} must have {depot.batteries} charged batteries."
    for hub in (hub for hub in sites.hubs.itertuples() if hub.hub_id == name):
        promised = [
            f"{stop.count} to {tour.charger_id} until {in_utc(tour.due)}"
            for tour in manifest.dropoffs
            for stop in tour.stops
            if stop.hub_id == name
        ]
        places = counted(hub.places, "place")
        yield f"Hub {name} has {places}. Promised: {listed(promised, 20) or 'none'}."


def _explain_scooters(
    manifest: Manifest, ledger: Ledger, settings: PlanSettings
) -> Iterator[tuple[tuple[str, str], str]]:
    """Yield (scooter key, explanation) pairs. A later pair overrides an earlier one."""
    not_back = {stop.stop_id for stop in not_returned(ledger)}
    late = {one.key for one in overdue(ledger, settings.charge_hours)}
    for one in ledger.scooters:
        reasons = sorted({miss.reason for miss in one.misses} - {"not_found"})
        why = f" as {' and '.join(reasons)}" if reasons else ""
        if one.hold and one.hold.swapped:
            yield one.key, f"is reported swapped by {one.hold.charger_id}; no export shows it yet"
        elif one.hold:
            basis = "they reported it" if one.hold.reported else "the exports suggest it"
            basis += ". It is overdue" if one.key in late else ""
            basis += ". It is not returned" if one.hold.stop_id in not_back else ""
            if (place := one.hold.place) and not one.hold.released:
                basis += f". It has a place at hub {place.hub_id} until {in_utc(place.due)}"
            yield one.key, f"counts as collected by {one.hold.charger_id}: {basis}"
        elif one.skipped_until:
            yield one.key, f"is skipped by order until {in_utc(one.skipped_until)}"
        elif one.is_lost:
            yield one.key, f"is lost: reported missing twice{why}, it is not offered until it moves"
        elif one.hidden:
            yield (
                one.key,
                f"was reported missing{why}, and is offered again after a day or if it moves",
            )
    for tour in manifest.tours:
        for number, stop in zip(stop_numbers(tour), tour.stops, strict=True):
            answer = (
                f"is planned at {stop.battery_pct:g}% charge: stop {number} of {tour.charger_id}"
            )
            answer += ", for a swap" if tour.job == "swap" else ""
            if tour.start_after and tour.start_after > manifest.as_of:
                answer += f", who starts at {in_utc(tour.start_after)}"
            if stop.promised_at and stop.reserved_until:
                answer += (
                    f", promised from {stop.promised_at:%Y-%m-%d %H:%M} to "
                    f"{in_utc(stop.reserved_until)}"
                )
            yield (stop.operator, stop.vehicle_id), answer
    for left in manifest.unassigned:
        why, remedy = EXPLANATIONS[left.reason]
        yield (
            (left.operator, left.vehicle_id),
            f"is low but left out as {left.reason}: {why}. {left.remedy or remedy}",
        )


def _why_not_selected(row: Any, settings: PlanSettings) -> str:
    if row.kind not in ("scooter", "unknown", *settings.kinds):
        return f"is not planned: its kind is {row.kind}, which `kinds` does not include"
    if row.state in STATE_WORDING:
        return f"is not planned: it is {STATE_WORDING[row.state]}"
    if row.caveat == "silent":
        return "is not planned: it has not reported for over a week"
    if row.caveat == "copy":
        return "is not planned under this operator: another feed lists it too"
    if row.battery_pct > settings.threshold_pct:
        return (
            f"is not planned: its charge, {row.battery_pct:g}%, "
            f"is above the threshold of {settings.threshold_pct:g}%"
        )
    return (
        "is not planned: its charge is unknown. For a range without a percentage, set max_range_km"
    )

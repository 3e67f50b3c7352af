"""Plausibility checks on a run's inputs, alone and against those of the previous run."""

from collections import Counter

from ...ingest.fleet import Fleet
from ...ledger.model import Ledger
from ...manifest.model import Input, OperatorCount
from ...planning.selection import is_wanted_kind
from ...settings import PlanSettings
from ...wording import counted, listed

SHRUNK_FLEET_SHARE, MASS_LOW_SHARE, MIN_FLEET_TO_COMPARE = 0.6, 0.8, 10
MAX_LOW_SHARE, MIN_FLEET_TO_CHECK, SHRUNK_ROSTER_SHARE = 0.6, 30, 0.75


def input_warnings(
    fleet: Fleet, counts: dict[str, OperatorCount], settings: PlanSettings
) -> list[str]:
    warnings = [
        f"{n.low_charge:,} of {n.vehicles:,} vehicles are low (operator '{name}'). "
        "Check the export's charge, and the threshold."
        for name, n in counts.items()
        if n.vehicles >= MIN_FLEET_TO_CHECK and n.low_charge > MAX_LOW_SHARE * n.vehicles
    ]
    if fleet.vehicles.empty:
        warnings.append("The feed lists no vehicles, so nothing is planned for it.")
    elif not (
        any(n.low_charge for n in counts.values()) or is_wanted_kind(fleet.vehicles, settings).any()
    ):
        kinds = listed(fleet.vehicles["kind"].unique())
        warnings.append(
            f"No vehicle is a scooter: they are of the kind {kinds}. `kinds` (--kind) adds one."
        )
    if 0 < (threshold := settings.threshold_pct) < 1:
        warnings.append(
            f"The threshold is {threshold:g}%, so hardly any vehicle is low. "
            f"For {100 * threshold:g}%, give {100 * threshold:g}."
        )
    return warnings


def shrunken_roster(
    name: str, now: set[str], ledger: Ledger, before: set[str]
) -> tuple[list[str], list[str]]:
    """Detect a roster that has suddenly lost many chargers, as when it is read while being saved.

    Returns warnings and faults. It is a fault only if a missing charger has open promises.
    """
    gone = before - now
    if len(gone) < 2 or len(now) > SHRUNK_ROSTER_SHARE * len(before):
        return [], []
    text = f"{name} has suddenly shrunk from {len(before):,} chargers to {len(now):,}."
    if promised := sorted(gone & {stop.charger_id for stop in ledger.open_stops}):
        text += (
            f" That ends the promises to {counted(len(promised), 'charger')}: {listed(promised)}."
        )
    text += " Check that it is whole."
    return [text], [text] if promised else []


def sudden_changes(now: list[Input], before: list[Input]) -> list[str]:
    """Warn of fleets that have shrunk sharply, or gone almost all low, since the last run."""
    (vehicles, low), (had, had_low) = _counts(now), _counts(before)
    warnings, accepted = [], {name for record in now for name in record.shrunken_operators}
    for name in sorted(name for name in vehicles if had[name] >= MIN_FLEET_TO_COMPARE):
        if name not in accepted and vehicles[name] < SHRUNK_FLEET_SHARE * had[name]:
            warnings.append(
                f"The fleet of {name} has suddenly shrunk from {had[name]:,} vehicles to "
                f"{vehicles[name]:,}. Check that its export is whole."
            )
        if low[name] / vehicles[name] >= MASS_LOW_SHARE > 0.2 + had_low[name] / had[name]:
            warnings.append(
                f"Nearly all of the fleet of {name} has suddenly gone low: {low[name]:,} vehicles, "
                f"from {had_low[name]:,}. Check the export's charge."
            )
    return warnings


def vanished_operators(now: list[Input], before: list[Input]) -> list[str]:
    """Return a fault for each operator that has left a shared export, too small to be refused."""
    vehicles, _ = _counts(now)
    read = {record.source for record in now if record.operators}
    accepted = {name for record in now for name in record.shrunken_operators}
    return [
        f"{record.source} no longer lists any vehicle of {name}."
        for record in before
        for name in record.operators
        if record.source in read and name not in vehicles and name not in accepted
    ]


def _counts(inputs: list[Input]) -> tuple[Counter[str], Counter[str]]:
    vehicles, low = Counter[str](), Counter[str]()
    for record in inputs:
        vehicles.update({name: count.vehicles for name, count in record.operators.items()})
        low.update({name: count.low_charge for name, count in record.operators.items()})
    return vehicles, low


def changed_columns(before: dict[str, list[str]], now: dict[str, list[str]]) -> list[str]:
    """Warn if a field is read from other columns than in the last export that was used."""

    def named(labels: list[str] | None) -> str:
        return " and ".join(map(repr, labels)) if labels else "no column"

    changes = [
        f"{field} from {named(now.get(field))} instead of {named(before.get(field))}"
        for field in before | now
        if set(now.get(field, ())) != set(before.get(field, ()))
    ]
    warning = (
        f"Its columns have changed since the last run. esca now reads {'; '.join(changes)}. "
        "Check that with `esca inspect`, and state the right ones under `columns` in the config."
    )
    return [warning] if before and now and changes else []

"""What is suspicious about this run's fleet, against that of the run before."""

from collections import Counter

from ...manifest.model import Input

SHRUNK_TO, NEARLY_ALL, ENOUGH_TO_JUDGE = 0.6, 0.8, 10


def sudden_changes(now: list[Input], before: list[Input]) -> list[str]:
    (vehicles, low), (had, had_low) = _counts(now), _counts(before)
    warnings = []
    for name in sorted(name for name in vehicles if had[name] >= ENOUGH_TO_JUDGE):
        if vehicles[name] < SHRUNK_TO * had[name]:
            warnings.append(
                f"The fleet of {name} has suddenly shrunk from {had[name]:,} vehicles to "
                f"{vehicles[name]:,}. Check that its export is whole."
            )
        if low[name] / vehicles[name] >= NEARLY_ALL > 0.2 + had_low[name] / had[name]:
            warnings.append(
                f"Nearly all of {name}'s fleet has suddenly gone low: {low[name]:,} vehicles, "
                f"from {had_low[name]:,}. Check the export's charge."
            )
    return warnings


def vanished_operators(now: list[Input], before: list[Input]) -> list[str]:
    """An export of several operators that has lost one is partly a feed that is down."""
    vehicles, _ = _counts(now)
    read = {record.source for record in now if record.operators}
    return [
        f"{record.source} no longer lists any vehicle of {name}."
        for record in before
        for name in record.operators
        if record.source in read and name not in vehicles
    ]


def _counts(inputs: list[Input]) -> tuple[Counter[str], Counter[str]]:
    vehicles, low = Counter[str](), Counter[str]()
    for record in inputs:
        vehicles.update({name: count.vehicles for name, count in record.operators.items()})
        low.update({name: count.low_charge for name, count in record.operators.items()})
    return vehicles, low

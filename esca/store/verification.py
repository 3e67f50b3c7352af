"""Re-check what a store has published: checksums, schema, every rule, and the outcomes."""

from collections.abc import Iterator
from itertools import islice, takewhile

from ..ledger.pay.outcomes import as_stops, latest_revisions
from ..ledger.version1 import Ledger1
from ..manifest.files import OUTCOMES
from ..manifest.model import Manifest
from ..manifest.promise_rules import broken_promises, broken_promises_of_0_1
from ..manifest.rules import broken_rules
from ..manifest.tables import from_parquet
from .history import Damaged, History
from .inputs import LEDGER, LEDGER_BEFORE, is_from_release_0_1, stored_inputs, stored_ledger
from .outcomes import read_outcomes, read_rulings


def verify(history: History, *, latest_only: bool = False) -> tuple[int, list[str]]:
    """Return the number of runs checked, and the faults found."""
    runs, faults = list[str](), list[str]()
    try:
        for manifest in islice(history.published(), 1 if latest_only else None):
            faults += verify_run(history, manifest)
            faults += _copy_faults(history, manifest, is_newest=not runs)
            runs.append(manifest.run_id)
        if not latest_only:
            faults += _outcome_faults(history, runs)
    except Damaged as error:
        faults.append(str(error))
    return len(runs), list(dict.fromkeys(faults))


def verify_run(history: History, manifest: Manifest) -> list[str]:
    """Return a run's faults, judged by the rules of the release that made it."""
    if faults := list(_checksum_faults(history, manifest)):
        return faults
    inputs = stored_inputs(history, manifest)
    rules = broken_rules(manifest, inputs, stored_ledger(history, manifest))
    if is_from_release_0_1(manifest):
        ledgers = (history.run_file(manifest, path) for path in (LEDGER_BEFORE, LEDGER))
        rules += broken_promises_of_0_1(manifest, *map(Ledger1.model_validate_json, ledgers))
    else:
        data = history.run_file(manifest, OUTCOMES) if OUTCOMES in manifest.files else None
        outcomes = as_stops(from_parquet(data)) if data else []
        rules += broken_promises(manifest, inputs.ledger, outcomes, inputs.evidence.rulings)
    return [f"Run {manifest.run_id} breaks a rule: {rule}." for rule in rules]


def _copy_faults(history: History, manifest: Manifest, *, is_newest: bool) -> Iterator[str]:
    key = history.layout.outcome_file(manifest.run_id)
    if OUTCOMES in manifest.files and not (is_newest and not history.store.read(key)):
        try:
            history.read(key, manifest.files[OUTCOMES])
        except Damaged as error:
            yield str(error)


def _outcome_faults(history: History, runs: list[str]) -> Iterator[str]:
    """Check the whole table of outcomes, including the rows of pruned runs."""
    rows, rulings = read_outcomes(history), {one.name: one for one in read_rulings(history)}
    # Include runs that were published while the others were being checked.
    runs = runs + [
        run.run_id for run in takewhile(lambda r: r.run_id != runs[0], history.published())
    ]
    pruned = history.pruned_at() or ""
    for name, written in rows.groupby("recorded_by"):
        where = history.store.address(history.layout.outcome_file(str(name)))
        if ruling := rulings.get(name):
            if as_stops(written) != ruling.stops:
                yield f"{where} differs from its ruling. Restore it from a backup."
        elif name not in runs and name[:16] > pruned[:16]:
            yield f"{where} belongs to no published run. Remove it."

    by_runs = rows[~rows["recorded_by"].isin(list(rulings))]
    for name in by_runs["stop_id"][by_runs.duplicated(["stop_id", "revision"])]:
        yield f"Stop {name} has two outcomes of one revision."
    stops = latest_revisions(rows)
    paid = stops[stops["pay"] == "paid"]
    for name in paid["vehicle_id"][paid.duplicated("pickup_id")]:
        yield f"One pickup of {name} is paid twice. Decide between them with `esca settle`."
    due = rows["rate"].where((rows["pay"] == "paid") & rows["rate"].notna(), 0)
    for name in rows["stop_id"][rows["amount"] != due]:
        yield f"Stop {name} has another amount than its rate."


def _checksum_faults(history: History, manifest: Manifest) -> Iterator[str]:
    checksums = {
        history.layout.run_file(manifest.run_id, p): sha for p, sha in manifest.files.items()
    }
    checksums |= {file.key: file.sha256 for record in manifest.inputs for file in record.stored}
    for key, checksum in checksums.items():
        try:
            history.read(key, checksum)
        except Damaged as error:
            yield str(error)

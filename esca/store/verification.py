"""Re-check every file that runs, the portal and payroll depend on, and restore what can be."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import pandas as pd

from ..errors import Unavailable
from ..ledger.pay.outcomes import as_stops, latest_revisions
from ..ledger.version1 import Ledger1
from ..manifest.files import MANIFEST, OUTCOMES
from ..manifest.model import Manifest
from ..manifest.promise_rules import broken_promises, broken_promises_of_0_1
from ..manifest.rules import broken_rules
from ..manifest.tables import from_parquet
from .history import REPAIR, RESTORE, Damaged, Head, History, predates_index
from .inbox import Inbox
from .index import OutcomeIndex
from .index_format import OutcomeFile
from .inputs import LEDGER, LEDGER_BEFORE, is_from_release_0_1, stored_inputs, stored_ledger
from .invitations import invited_chargers
from .layout import MANIFEST_COPY
from .outcome_files import OutcomeCopies
from .outcomes import read_files, write_ruling
from .standalone_run import StandaloneHistory
from .told import ToldRecord

PRUNE = f"{RESTORE} Or prune that run once there is a newer one."


class Fault(NamedTuple):
    text: str
    """What is wrong with which file, and the remedy."""
    repair: Callable[[], object] | None = None


def verify(history: History, *, latest_only: bool = False) -> tuple[int, list[str]]:
    """Return the number of runs checked, and the faults found. This writes nothing."""
    runs, faults = find_faults(history, latest_only=latest_only)
    return runs, list(dict.fromkeys(fault.text for fault in faults))


def find_faults(history: History, *, latest_only: bool = False) -> tuple[int, list[Fault]]:
    faults, runs = list[Fault](), list[Manifest]()
    with history.without_warnings():
        try:
            if not (head := history.head()):
                history.latest()  # raises, and says what to check
                return 0, []
        except Damaged as error:
            return 0, [Fault(str(error))]
        try:
            runs.append(head.manifest)
            runs.extend(islice(history.published_before(head.manifest), 0 if latest_only else None))
        except Damaged as error:
            faults.append(Fault(str(error)))
        else:
            faults += () if latest_only else _pruning_faults(history, runs[-1])
        faults += _latest_faults(history, head)
        faults += _run_faults(history, head, runs)
        if not latest_only and not isinstance(history, StandaloneHistory):
            faults += _outcome_faults(history)
            faults += _private_faults(history, head.manifest)
    return len(runs), faults


def verify_run(history: History, manifest: Manifest) -> list[str]:
    """Return a run's faults, judged by the rules of the release that made it."""
    faults = [
        str(error) for error in _checksum_errors(history, _checksums(history, manifest)).values()
    ]
    return faults or _rule_faults(history, manifest)


def _rule_faults(history: History, manifest: Manifest) -> list[str]:
    inputs = stored_inputs(history, manifest)
    is_erased = history.erasure(manifest.run_id).chargers  # the rules for tours need every home
    rules = [] if is_erased else broken_rules(manifest, inputs, stored_ledger(history, manifest))
    if is_from_release_0_1(manifest):
        ledgers = (history.run_file(manifest, path) for path in (LEDGER_BEFORE, LEDGER))
        rules += broken_promises_of_0_1(manifest, *map(Ledger1.model_validate_json, ledgers))
    else:
        data = history.run_file(manifest, OUTCOMES) if OUTCOMES in manifest.files else None
        outcomes = as_stops(from_parquet(data)) if data else []
        rules += broken_promises(manifest, inputs.ledger, outcomes, inputs.evidence.rulings)
    return [f"Run {manifest.run_id} breaks a rule: {rule}." for rule in rules]


def _checksums(history: History, run: Manifest) -> dict[str, str]:
    checksums = {history.layout.run_file(run.run_id, path): sha for path, sha in run.files.items()}
    return checksums | {file.key: file.sha256 for record in run.inputs for file in record.stored}


def _checksum_errors(history: History, checksums: dict[str, str]) -> dict[str, Damaged]:
    errors = {}
    for key, checksum in checksums.items():
        try:
            history.read(key, checksum)
        except Damaged as error:
            errors[key] = error
    return errors


def _rewriting(history: History, fault: str, key: str, data: bytes) -> Fault:
    return Fault(f"{fault} {REPAIR}", partial(history.store.write, {key: data}))


def _latest_faults(history: History, head: Head) -> Iterator[Fault]:
    if head.fault:
        data = head.pointer.model_dump_json().encode()
        swap = partial(history.store.swap, history.layout.latest, data, head.version)
        yield Fault(f"{head.fault} {REPAIR}", swap)


def _pruning_faults(history: History, oldest: Manifest) -> Iterator[Fault]:
    key, run_id = history.layout.pruned, oldest.previous_run_id
    if run_id and history.pruned_at() != run_id:
        fault = history.damaged(key, f"should name run {run_id}").fault
        yield _rewriting(history, fault, key, f"{run_id}\n".encode())


def _run_faults(history: History, head: Head, runs: list[Manifest]) -> Iterator[Fault]:
    """Check each run's files and rules. A file is restored from any that has the same checksum."""
    layout, is_standalone = history.layout, isinstance(history, StandaloneHistory)
    manifest_checksums = [head.sha256, *(str(run.previous_sha256) for run in runs)]
    twins: dict[str, list[str]] = {}
    damaged = []
    for run, manifest_checksum in zip(runs, manifest_checksums, strict=False):
        checksums = _checksums(history, run)
        errors = _checksum_errors(history, checksums)
        yield from () if errors else map(Fault, _rule_faults(history, run))
        has_copy = not is_standalone and not predates_index(run)
        paths = (MANIFEST, MANIFEST_COPY) if has_copy else (MANIFEST,)
        manifests = {layout.run_file(run.run_id, path): manifest_checksum for path in paths}
        checksums, errors = checksums | manifests, errors | _checksum_errors(history, manifests)
        if OUTCOMES in run.files:
            checksums[layout.outcome_file(run.run_id)] = run.files[OUTCOMES]
        for key, checksum in checksums.items():
            twins.setdefault(checksum, []).append(key)
        damaged += [(key, checksums[key], error) for key, error in errors.items()]

    for key, checksum, error in damaged:
        whole = (one for one in twins[checksum] if not _checksum_errors(history, {one: checksum}))
        if is_standalone:
            yield Fault(f"{error.fault} Plan again.")
        elif twin := next(whole, None):
            yield _rewriting(history, error.fault, key, history.read(twin, checksum))
        elif key == layout.run_file(head.manifest.run_id, LEDGER):
            yield Fault(str(error))
        else:
            yield Fault(f"{error.fault} {PRUNE}")


def _outcome_faults(history: History) -> Iterator[Fault]:
    """Check the index and every copy of the outcomes, including those of pruned runs."""
    unlisted = OutcomeIndex(history).unlisted()
    index = OutcomeIndex(history)  # again, for what was recorded during the listing
    files = index.files()
    for fault in index.faults:
        yield Fault(f"{fault} {REPAIR}", partial(_add_to_index, history, []))
    names = {file.name for file in files}
    unlisted = [file for file in unlisted if file.name not in names]
    for file in unlisted:
        copies = OutcomeCopies(history, file)
        where = history.store.address(
            copies.sealed_keys[0] if file.is_ruling else copies.public_key
        )
        if file.recorded_at:
            yield Fault(
                f"{where} belongs to no published run or recorded ruling, so it is not paid. "
                "Find out who wrote it. `esca verify --repair` makes it count.",
                partial(_add_to_index, history, [file]),
            )
        else:
            yield Fault(f"{where} is not in the index, and cannot be read. {RESTORE}")

    readable = [file for file in unlisted if file.recorded_at]
    newest = index.head.manifest.run_id if index.head else ""
    for file in files:
        copies = OutcomeCopies(history, file)
        try:
            repairs = copies.repairs()
        except Damaged as error:
            yield Fault(str(error))
            continue
        readable.append(file)
        if file.name == newest and not history.store.read(copies.public_key):
            del repairs[copies.public_key]  # the run may be about to copy it, or else the next
        for key, data in repairs.items():
            yield _rewriting(history, copies.fault(key), key, data)
    rulings = [file.name for file in readable if file.is_ruling]
    yield from map(Fault, _row_faults(read_files(history, readable), rulings))


def _add_to_index(history: History, files: list[OutcomeFile]) -> None:
    index = OutcomeIndex(history)
    names = {file.name for file in index.files()}
    for file in (file for file in files if file.name not in names):
        copies = OutcomeCopies(history, file)
        if file.is_ruling and not history.store.read(copies.public_key):
            return write_ruling(history, copies.ruling())  # `settle` was stopped half-way
        index.root.recent.append(file)
    if not index.save():
        raise Unavailable("Another process changed the city's index. Try again.")
    return None


def _row_faults(rows: pd.DataFrame, rulings: list[str]) -> Iterator[str]:
    by_runs = rows[~rows["recorded_by"].isin(rulings)]
    for name in by_runs["stop_id"][by_runs.duplicated(["stop_id", "revision"])]:
        yield f"Stop {name} has two outcomes of one revision."
    stops = latest_revisions(rows)
    paid = stops[stops["pay"] == "paid"]
    for name in paid["vehicle_id"][paid.duplicated("pickup_id")]:
        yield f"One pickup of {name} is paid twice. Decide between them with `esca settle`."
    due = rows["rate"].where((rows["pay"] == "paid") & rows["rate"].notna(), 0)
    for name in rows["stop_id"][rows["amount"] != due]:
        yield f"Stop {name} has another amount than its rate."


def _private_faults(history: History, newest: Manifest) -> Iterator[Fault]:
    """Check the portal's links and inbox, the record of messages, and the feeds' state."""
    yield from map(Fault, invited_chargers(history, newest)[1])
    if (told := ToldRecord(history)).fault:
        yield Fault(f"{told.fault} {REPAIR}", partial(told.save, {}))
    inbox, store = Inbox(history), history.store
    keys = inbox.keys()
    entries, faults = inbox.read_with_faults(keys.values())
    whole = {keys[entry.name]: entry for entry in entries}
    for key, fault in faults.items():
        repair = (
            partial(inbox.restore, whole[key]) if key in whole else partial(inbox.set_aside, [key])
        )
        yield Fault(f"{fault} {REPAIR}", repair)
    for key in store.listing(history.layout.feed_states):
        if key.endswith(".json") and (stored := store.read(key)):
            try:
                json.loads(stored.data)
            except ValueError:
                fault = history.damaged(key, "is not valid JSON").fault
                yield _rewriting(history, fault, key, b"{}")

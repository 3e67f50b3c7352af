"""Re-check what a store has published: checksums, schema, and every rule."""

from collections.abc import Iterator
from itertools import islice

from ..manifest.model import Manifest
from ..manifest.rules import broken_rules
from .history import Damaged, History
from .inputs import stored_inputs, stored_ledger


def verify(history: History, *, latest_only: bool = False) -> tuple[int, list[str]]:
    """How many runs were checked, and what is wrong with them."""
    runs, faults = 0, list[str]()
    try:
        for manifest in islice(history.published(), 1 if latest_only else None):
            runs += 1
            faults += faults_of(history, manifest)
    except Damaged as error:
        faults.append(str(error))
    return runs, list(dict.fromkeys(faults))


def faults_of(history: History, manifest: Manifest) -> list[str]:
    if faults := list(_changed_files(history, manifest)):
        return faults
    rules = broken_rules(
        manifest, stored_inputs(history, manifest), stored_ledger(history, manifest)
    )
    return [f"Run {manifest.run_id} breaks a rule: {rule}." for rule in rules]


def _changed_files(history: History, manifest: Manifest) -> Iterator[str]:
    checksums = {
        history.layout.run_file(manifest.run_id, p): sha for p, sha in manifest.files.items()
    }
    checksums |= {file.key: file.sha256 for record in manifest.inputs for file in record.stored}
    for key, checksum in checksums.items():
        try:
            history.read(key, checksum)
        except Damaged as error:
            yield str(error)

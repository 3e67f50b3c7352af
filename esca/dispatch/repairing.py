"""`esca verify --repair`: restore every damaged file that the rest of the store can give back."""

from ..store.history import Damaged, History
from ..store.inputs import LEDGER
from ..store.verification import find_faults
from .inputs.ledger_recovery import cannot_rebuild, replayed_ledger


def repair(history: History) -> int:
    """Return the number of faults repaired. Nothing is deleted."""
    repairs = [fault.repair for fault in find_faults(history)[1] if fault.repair]
    for one in repairs:
        one()
    return len(repairs) + _repair_newest_ledger(history)


def _repair_newest_ledger(history: History) -> bool:
    run = history.latest()
    try:
        history.run_file(run, LEDGER)
    except Damaged as error:
        replayed = replayed_ledger(history, run)
        if not replayed or not replayed.exact_bytes:
            raise cannot_rebuild(error) from None
        history.store.write({history.layout.run_file(run.run_id, LEDGER): replayed.exact_bytes})
        return True
    return False

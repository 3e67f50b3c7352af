"""From a plan to all of a run's files, by way of the check that no plan may skip."""

from ..errors import EscaError
from ..ledger.model import Ledger
from ..ledger.next_ledger import next_ledger
from ..manifest.assembly import Provenance, make_manifest
from ..manifest.files import CHARGERS, MAP
from ..manifest.model import Manifest
from ..manifest.rules import broken_rules
from ..manifest.tables import table_files
from ..planning.plan import Plan
from ..store.backends.interface import Store
from ..store.inputs import input_files
from ..store.release import Release
from ..wording import listed


def checked_manifest(plan: Plan, origin: Provenance) -> tuple[Manifest, Ledger]:
    ledger = next_ledger(plan)
    manifest = make_manifest(plan, ledger, origin)
    if faults := broken_rules(manifest, plan.demand.situation, ledger):
        raise EscaError(
            f"The plan breaks a rule and was not published: {listed(faults)}. "
            "This is a fault in esca. Report it, and try another seed."
        )
    return manifest, ledger


def lone_manifest(plan: Plan, origin: Provenance) -> Manifest:
    """For a plan outside any store, with no files."""
    return _without_promises(checked_manifest(plan, origin)[0])


def _without_promises(manifest: Manifest) -> Manifest:
    """No later run will honour them, and without their times equal inputs give equal tours."""
    blank = {"promised_at": None, "reserved_until": None}
    tours = [
        tour.model_copy(update={"stops": [stop.model_copy(update=blank) for stop in tour.stops]})
        for tour in manifest.tours
    ]
    return manifest.model_copy(update={"tours": tours})


def make_release(plan: Plan, origin: Provenance, *, alone: bool = False) -> Release:
    from ..pages.citymap import (
        map_page,  # folium is slow to import, and a plan without files needs none
    )
    from ..pages.sheets import sheet_files

    manifest, ledger = checked_manifest(plan, origin)
    files = {MAP: map_page(manifest, plan)} | sheet_files(manifest, plan, ledger)
    manifest = _without_promises(manifest) if alone else manifest
    return Release.sealed(manifest, files | table_files(manifest) | input_files(plan, ledger))


def write_alone(release: Release, folder: Store) -> None:
    """Write a plan outside any city's history, and take away the sheets of a plan before it."""
    release.write(folder)
    sheets = (key for key in folder.listing(CHARGERS) if key.endswith((".html", ".gpx")))
    folder.delete([key for key in sheets if key not in release.files])

"""From a plan to all of a run's files, by way of the check that no plan may skip."""

from ..errors import EscaError
from ..planning.handover import next_ledger
from ..planning.ledger import Ledger
from ..planning.plan import Plan
from ..wording import listed
from .assembly import Origin, make_manifest
from .inputs import input_files
from .layout import CHARGERS, MAP
from .manifest import Manifest
from .release import Release
from .rules import broken_rules
from .store import Store
from .tables import table_files


def checked_manifest(plan: Plan, origin: Origin) -> tuple[Manifest, Ledger]:
    ledger = next_ledger(plan)
    manifest = make_manifest(plan, ledger, origin)
    if faults := broken_rules(manifest, plan.demand.situation, ledger):
        raise EscaError(
            f"The plan breaks a rule and was not published: {listed(faults)}. "
            "This is a fault in esca. Report it, and try another seed."
        )
    return manifest, ledger


def lone_manifest(plan: Plan, origin: Origin) -> Manifest:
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


def make_release(plan: Plan, origin: Origin, *, alone: bool = False) -> Release:
    from .citymap import map_page  # folium is slow to import, and a plan without files needs none
    from .sheets import sheet_files

    manifest, ledger = checked_manifest(plan, origin)
    files = {MAP: map_page(manifest, plan)} | sheet_files(manifest, plan, ledger)
    manifest = _without_promises(manifest) if alone else manifest
    return Release.sealed(manifest, files | table_files(manifest) | input_files(plan, ledger))


def write_alone(release: Release, folder: Store) -> None:
    """Write a plan outside any city's history, and take away the sheets of a plan before it."""
    release.write(folder)
    sheets = (key for key in folder.listing(CHARGERS) if key.endswith((".html", ".gpx")))
    folder.delete([key for key in sheets if key not in release.files])

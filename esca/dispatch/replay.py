"""Plan a past run again from its stored inputs."""

from dataclasses import replace

from ..errors import InputError
from ..manifest.assembly import Provenance
from ..manifest.model import Manifest
from ..planning.inputs import PlanInputs
from ..solver.solve import Runner
from ..store.history import History
from ..store.inputs import stored_inputs, stored_tiles
from ..wording import listed
from .deciding import Decision, decide
from .outputs import checked_manifest

REPLANNED_FIELDS = {
    "tours", "unassigned", "totals", "ended_tours", "broken_promises", "esca_version", "depots",
    "dropoffs",
}  # fmt: skip


def decide_again(
    history: History, published: Manifest, runner: Runner
) -> tuple[PlanInputs, Decision]:
    """Return a run's stored inputs, and what this release decides from them."""
    if erased := history.erasure(published.run_id).chargers:
        raise InputError(
            f"Run {published.run_id} cannot be replayed: `esca forget` has erased the home of "
            f"{listed(erased)} from it. Replay a later run."
        )
    inputs, tiles = stored_inputs(history, published), stored_tiles(history, published)
    if not tiles:
        no_router = {"osrm_url": None, "streets": None}
        inputs = replace(inputs, settings=inputs.settings.model_copy(update=no_router))
    return inputs, decide(inputs, runner, tiles=tiles)


def replay(history: History, published: Manifest, runner: Runner) -> Manifest:
    """Return the published manifest with its planned fields recomputed."""
    provenance = Provenance(published.city, published.run_id, published.inputs)
    again = checked_manifest(*decide_again(history, published, runner), provenance)
    return published.model_copy(update={name: getattr(again, name) for name in REPLANNED_FIELDS})


def same_tours(one: Manifest, other: Manifest) -> bool:
    """Compare what two manifests decided, ignoring details that a later release may add."""
    return _decisions(one) == _decisions(other)


def _decisions(manifest: Manifest) -> object:
    tours = [
        (t.charger_id, t.distance_m, t.reloads, [(s.operator, s.vehicle_id) for s in t.stops])
        for t in manifest.tours
    ]
    left_out = [one.model_dump(exclude={"remedy"}) for one in manifest.unassigned]
    dropoffs = [one.model_dump(exclude={"duration_min"}) for one in manifest.dropoffs]
    return tours, left_out, dropoffs

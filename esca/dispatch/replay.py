"""Make a past run again from the store alone."""

from dataclasses import replace

from ..manifest.assembly import Provenance
from ..manifest.model import Manifest
from ..planning.demand import find_demand
from ..planning.plan import make_plan
from ..planning.search.rounds import Runner
from ..store.history import History
from ..store.inputs import stored_inputs, stored_tiles
from .outputs import checked_manifest

PLANNED = {"tours", "unassigned", "totals", "ended_tours", "broken_promises", "esca_version"}


def replay(history: History, published: Manifest, runner: Runner) -> Manifest:
    """The published manifest, with everything that planning decides decided again."""
    situation, tiles = stored_inputs(history, published), stored_tiles(history, published)
    if not tiles:
        situation = replace(
            situation, settings=situation.settings.model_copy(update={"osrm_url": None})
        )
    plan = make_plan(find_demand(situation), runner, tiles)
    again, _ = checked_manifest(
        plan, Provenance(published.city, published.run_id, published.inputs)
    )
    return published.model_copy(update={name: getattr(again, name) for name in PLANNED})

"""Check a plan against every rule, and render the run's files."""

import json
from dataclasses import replace
from datetime import UTC, datetime

from ..errors import EscaError
from ..ledger.pay.outcomes import outcome_table
from ..manifest.assembly import Provenance, make_manifest
from ..manifest.files import MAP, OUTCOMES
from ..manifest.model import Manifest
from ..manifest.promise_rules import broken_promises
from ..manifest.rules import broken_rules
from ..manifest.tables import parquet_bytes, table_files
from ..pages.attention import attention_files, attention_lists
from ..pages.citymap import map_page
from ..pages.map_data import CityMap
from ..pages.sheets import sheet_files
from ..planning.inputs import PlanInputs
from ..store.inputs import PATHS, input_files
from ..store.publishing import RunBundle
from ..wording import listed
from .deciding import Decision


def checked_manifest(inputs: PlanInputs, decision: Decision, provenance: Provenance) -> Manifest:
    """Build the manifest. Raise EscaError if it breaks a rule or a promise."""
    provenance = replace(
        provenance, warnings=provenance.warnings + decision.warnings, orders=decision.orders
    )
    manifest = make_manifest(
        inputs, decision.plan, decision.dropoffs, decision.ledger, decision.periods, provenance
    )
    faults = broken_rules(manifest, inputs, decision.ledger)
    faults += broken_promises(manifest, inputs.ledger, decision.outcomes, inputs.evidence.rulings)
    if faults:
        raise EscaError(
            f"The plan breaks a rule and was not published: {listed(faults)}. "
            "This is a fault in esca. Report it, and try another seed."
        )
    return manifest


def make_bundle(inputs: PlanInputs, decision: Decision, provenance: Provenance) -> RunBundle:
    manifest = checked_manifest(inputs, decision, provenance)
    files = private_files(manifest, inputs, decision) | table_files(manifest)
    if decision.outcomes:
        recorded_at = provenance.stated_time or datetime.now(UTC)
        files[OUTCOMES] = parquet_bytes(
            outcome_table(decision.outcomes, manifest.run_id, recorded_at)
        )
    return RunBundle.with_checksums(manifest, files, inputs.evidence.rulings)


def private_files(manifest: Manifest, inputs: PlanInputs, decision: Decision) -> dict[str, bytes]:
    """Return the files under private/: the map, sheets, attention lists and inputs."""
    plan, ledger, settings = decision.plan, decision.ledger, inputs.settings
    lists = attention_lists(ledger, settings)
    roster, on_duty = inputs.evidence.roster, set(decision.chargers["charger_id"])
    return {
        MAP: map_page(
            CityMap(manifest, roster, on_duty, inputs.zones, plan.paths, settings), lists
        ),
        **sheet_files(manifest, plan, decision.dropoffs, inputs, ledger),
        **attention_files(lists),
        **({PATHS: json.dumps(plan.paths).encode()} if plan.paths else {}),
        **input_files(inputs, ledger, plan.tiles | decision.dropoffs.tiles),
    }

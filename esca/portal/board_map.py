"""The map of the newest run, for the dispatcher's board."""

from typing import Any

from ..pages.attention import attention_lists
from ..pages.citymap import map_content, on_duty_in
from ..store.inputs import stored_roster, stored_zones
from .repository import CityRepository
from .run_view import RunView


def board_map(repository: CityRepository, run: RunView) -> dict[str, Any]:
    """Return the content of map.json."""
    manifest, ledger = run.manifest, run.ledger
    roster, zones = (
        stored_roster(repository.history, manifest),
        stored_zones(repository.history, manifest),
    )
    on_duty = on_duty_in(roster, ledger)
    lists = attention_lists(ledger, run.settings.charge_hours)
    return map_content(manifest, roster, on_duty, zones, lists, run.settings, live=True)

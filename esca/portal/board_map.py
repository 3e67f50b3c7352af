"""The page of the dispatcher's board: the map of the newest run."""

from ..pages.attention import attention_lists
from ..pages.citymap import map_page
from ..store.inputs import stored_roster, stored_zones
from .repository import CityRepository
from .run_view import RunView


def board_page(repository: CityRepository, run: RunView) -> bytes:
    manifest, ledger = run.manifest, run.ledger
    roster, zones = (
        stored_roster(repository.history, manifest),
        stored_zones(repository.history, manifest),
    )
    on_duty = set(roster["charger_id"][roster["available"]]) - set(ledger.off_duty_until)
    lists = attention_lists(ledger, run.settings.charge_hours)
    return map_page(manifest, roster, on_duty, zones, lists, run.settings, live=True)

"""One charger's part of the newest run and of the ledger, from which their page is made."""

from datetime import datetime
from functools import partial
from typing import Any

from ..ledger.model import StopRecord
from ..ledger.preview import LedgerPreview
from ..ledger.progress import ShownState, is_of_the_night, one_for_each_pickup, shown_state
from ..pages.navigation import directions
from ..pages.rendering import clock, money
from ..pages.tour_text import headline
from .run_view import RunView

Json = dict[str, Any]


class ChargerView:
    """`row` is the charger's row of the roster. Use it only while `preview` is locked."""

    def __init__(self, run: RunView, preview: LedgerPreview, row: Any, now: datetime) -> None:
        self.run, self.preview, self.row, self.now = run, preview, row, now
        self.charger_id, self.home = row.charger_id, (row.lat, row.lon)
        self.charger = preview.update.chargers.get(row.charger_id)
        self.tour = run.tours.get(row.charger_id)
        self.navigate = partial(directions, mode=row.mode)
        self.clock = partial(clock, settings=run.settings)
        self.money = partial(money, settings=run.settings)

        self.stops = preview.finder.of_charger.get(row.charger_id, [])
        """Their stops that the ledger holds."""
        in_plan = self.tour.stops if self.tour else ()
        self.planned = [preview.update.stops[str(stop.stop_id)] for stop in in_plan]
        """Those of the newest plan, in driving order."""
        as_of = run.manifest.as_of
        self.tonight = one_for_each_pickup(s for s in self.stops if is_of_the_night(s, as_of))
        self.recorded = run.recorded_stops(row.charger_id)
        """Those of the last week, as `esca pay` has them."""
        self.recent = list({stop.stop_id: stop for stop in (*self.recorded, *self.stops)}.values())
        """Those of the last week, as they are now."""

    def shown(self, stop: StopRecord) -> ShownState:
        return shown_state(stop, self.charger, self.now)

    def names(self, stop: StopRecord) -> Json:
        """Return what identifies a stop, to a program and to the charger."""
        return {
            "stop_id": stop.stop_id,
            "operator": stop.operator,
            "vehicle_id": stop.listed_ids[-1],
            "headline": name_of(stop),
            "brand": stop.operator if stop.operator in self.run.brands else "",
        }


def name_of(stop: StopRecord) -> str:
    return headline(stop.code, stop.listed_ids[-1])

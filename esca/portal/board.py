"""The content of map.json and board.json. See templates/map/types.js."""

from collections import Counter, defaultdict
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from ..ledger.findings import VISITED
from ..ledger.model import Order, StopRecord
from ..ledger.progress import ShownState, has_set_out, is_of_the_night, shown_state
from ..pages.attention import attention_lists
from ..pages.citymap import map_content
from ..pages.map_data import attention_data
from ..pages.rendering import clock
from ..store.history import Damaged, History
from ..store.inputs import stored_map
from ..wording import counted
from .orders import takes_effect
from .repository import CityRepository
from .run_view import RunView

Json = dict[str, Any]
STATE_LABELS: dict[ShownState, str] = {
    "open": "to visit",
    "collected": "collected",
    "swapped": "swapped",
    "unconfirmed": "unconfirmed",
    "disputed": "disputed",
    "missing": "missing",
    "ridden": "ridden away",
    "declined": "declined",
    "expired": "expired",
    "withdrawn": "withdrawn",
}


def board_map(history: History, run: RunView) -> Json:
    """Return what does not change until the next run: its map, and tonight's earlier stops."""
    manifest, new_warnings = run.manifest, run.manifest.warnings
    with suppress(Damaged):  # the run before may be pruned
        if manifest.previous_run_id:
            known = history.manifest(manifest.previous_run_id, manifest.previous_sha256).warnings
            new_warnings = [text for text in manifest.warnings if text not in known]
    earlier = [
        {
            "id": stop.listed_ids[-1],
            "code": stop.code,
            "operator": stop.operator,
            "position": (stop.lat, stop.lon),
            "summary": f"Earlier stop of {stop.charger_id}",
            "stopId": stop.stop_id,
        }
        for stop in run.ledger.stops
        if stop.outcome and is_of_the_night(stop, manifest.as_of)
    ]
    content = map_content(stored_map(history, manifest, run.ledger), new_warnings, live=True)
    return content | {"earlierStops": earlier, "stateLabels": STATE_LABELS}


def board_state(repository: CityRepository, run: RunView, waiting: list[Order]) -> Json:
    """Return the state of every stop of the night, and what follows from that."""
    now, by_charger = datetime.now(UTC), defaultdict[str, list[StopRecord]](list)
    with run.preview() as preview:
        ledger = preview.as_ledger()
        night = [stop for stop in ledger.stops if is_of_the_night(stop, run.manifest.as_of)]
        states = {s.stop_id: shown_state(s, ledger.chargers.get(s.charger_id), now) for s in night}
        for stop in night:
            by_charger[stop.charger_id].append(stop)
        tours = []
        for name, tour in run.tours.items():
            own, in_plan = by_charger.pop(name), {stop.stop_id for stop in tour.stops}
            accepted = has_set_out(ledger.chargers.get(name), own)
            shown = [states[stop.stop_id] for stop in own]
            planned = [preview.update.stops[str(stop.stop_id)] for stop in tour.stops]
            tours.append(
                {
                    "charger_id": name,
                    "accepted": accepted,
                    "not_set_out": not accepted and "open" in shown,
                    "progress": _progress(shown),
                    "states": [stop.outcome or "open" for stop in planned]
                    + _visits([stop for stop in own if stop.stop_id not in in_plan]),
                }
            )
        of_ended_tours = [state for stops in by_charger.values() for state in _visits(stops)]
        lists = attention_lists(ledger, run.settings)
    counts = Counter(states.values())
    return {
        "run_id": run.manifest.run_id,
        "stale": _staleness(run, now),
        "totals": [
            {"label": label, "count": counts[state]}
            for state, label in STATE_LABELS.items()
            if counts[state] or state == "open"
        ],
        "stop_states": states,
        "tours": tours,
        "of_ended_tours": of_ended_tours,
        "lists": attention_data(lists, run.settings),
        "orders": list(map(str, waiting)),
        "order_log": _order_log(run, waiting),
        "skipped": [
            f"{one.code or one.vehicle_id} is skipped until {clock(until, run.settings)}"
            for one in run.ledger.scooters
            if (until := one.skipped_until)
        ],
        "takes_effect": takes_effect(repository.config, run),
    }


def _visits(stops: list[StopRecord]) -> list[str]:
    return [stop.outcome for stop in stops if stop.outcome and stop.outcome in VISITED]


def _progress(states: list[ShownState]) -> str:
    """Return text such as "3 to visit, 2 collected, 1 missing"."""
    counts = Counter(states)
    return ", ".join(f"{counts[s]} {label}" for s, label in STATE_LABELS.items() if counts[s])


def _staleness(run: RunView, now: datetime) -> str:
    """Say so if every promise of the plan has run out."""
    ends = [stop.promised_until for stop in run.ledger.open_stops]
    if not ends or max(ends) > now:
        return ""
    return (
        f"This plan is out of date. The last of its {counted(len(ends), 'promise')} ran out on "
        f"{clock(max(ends), run.settings)}. Start a run."
    )


def _order_log(run: RunView, waiting: list[Order]) -> list[Json]:
    """List the waiting orders and the results of the last day, newest first."""
    log = [
        {
            "status": "refused" if result.refusal else "followed",
            "order": result.order,
            "detail": ": ".join(filter(None, [clock(result.at, run.settings), result.refusal])),
        }
        for result in run.ledger.order_results
    ]
    log += [{"status": "waiting", "order": str(order), "name": order.name} for order in waiting]
    return log[::-1]

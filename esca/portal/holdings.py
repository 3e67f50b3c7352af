"""The scooters that a charger has to put out again or to confirm, and where they go."""

from ..ledger.model import Hold, StopRecord
from ..ledger.views import to_put_out
from ..planning.dropoffs.loads import window_start
from .charger_view import ChargerView, Json


def held_scooters(view: ChargerView) -> list[Json]:
    held = []
    for stop in view.recent:
        hold = to_put_out(view.preview.update, stop)
        if hold or stop.pay == "unconfirmed":
            details = {
                "unconfirmed": stop.pay == "unconfirmed",
                "job": stop.job,
                "place_at_hub": hold and hold.place and hold.place.model_dump(mode="json"),
                "advice": _where_to(view, stop, hold) if hold else "",
            }
            held.append(view.names(stop) | details)
    return held


def _where_to(view: ChargerView, stop: StopRecord, hold: Hold) -> str:
    """Explain what to do with a scooter that has no place at a hub."""
    if hold.place:
        return ""
    if not any(record.sites == "hubs" for record in view.run.manifest.inputs):
        return "Put them out on the street when they are charged."
    if not stop.revision:
        return "The next plan gives them a place at a hub."
    return "No hub within reach has room for them. Ask the dispatcher where they go."


def dropoffs(view: ChargerView) -> list[Json]:
    return [
        dropoff.model_dump(mode="json", include={"due", "distance_m"})
        | {
            "by": view.clock(dropoff.due),
            "opens": (opens := window_start(dropoff.due, view.run.settings)).isoformat(),
            "from": view.clock(opens),
            "stops": [
                hub.model_dump() | {"navigate": view.navigate((hub.lat, hub.lon))}
                for hub in dropoff.stops
            ],
        }
        for dropoff in view.run.dropoffs.get(view.charger_id, ())
    ]

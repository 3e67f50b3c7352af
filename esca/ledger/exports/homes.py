"""Which scooters stand in chargers' homes. Their positions must reach nothing that is public."""

from collections.abc import Iterator

from ...geo import metres_between
from ..model import Hold, Position, TrackedScooter
from ..update import LedgerUpdate
from .identity import HOME_RADIUS_M
from .transitions import IN_PLACE_M, UNCHANGED_PCT


def possible_holders(
    update: LedgerUpdate, scooter: TrackedScooter
) -> Iterator[tuple[str, Position]]:
    """Yield each charger who holds the scooter or held its promise, with their home.

    The likeliest comes first.
    """
    names = [scooter.hold.charger_id] if scooter.hold else []
    for name in dict.fromkeys([*names, *reversed(scooter.promised_to)]):
        if charger := update.chargers.get(name):
            yield name, charger.home


def in_home_of(
    update: LedgerUpdate, scooter: TrackedScooter, position: Position, battery_pct: float
) -> str | None:
    """Return the charger in whose home the scooter now is, whatever charge it has lost.

    One that was listed near a home is in it once it is nearer to the home than to that place, or
    has gained charge. A scooter beside the home of anyone else was parked there by a rider.
    """
    hold, stops = scooter.hold, update.stops_of(scooter.pickup_id)
    listed = hold.taken_from if hold else stops[-1].observation if stops else scooter.observation
    has_gained = round(battery_pct - listed.battery_pct, 6) > UNCHANGED_PCT
    for name, home in possible_holders(update, scooter):
        from_home_m = metres_between(position, home)
        if hold and hold.in_home:  # GPS wanders indoors
            if from_home_m <= (IN_PLACE_M if scooter.is_low_at(battery_pct) else HOME_RADIUS_M):
                return name
        elif from_home_m <= HOME_RADIUS_M and (
            has_gained or from_home_m < metres_between(position, listed.position)
        ):
            return name
    return None


def hide_in_home(update: LedgerUpdate, scooter: TrackedScooter, charger_id: str) -> None:
    """Keep a scooter that is in this charger's home out of the plan, even if no stop is paid."""
    if stop := update.open_stop(scooter):
        update.end(stop, "in_another_home")
    if not scooter.hold or scooter.hold.swapped:
        scooter.hold = Hold(
            charger_id=charger_id, taken_from=scooter.observation, since=update.as_of
        )


def is_beside_a_home(update: LedgerUpdate, position: Position) -> bool:
    homes = (charger.home for charger in update.chargers.values())
    return any(metres_between(position, home) <= HOME_RADIUS_M for home in homes)

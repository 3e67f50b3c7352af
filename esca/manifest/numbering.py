"""The numbers of a tour's stops, which every page, sheet and command shows."""

from collections.abc import Collection, Sequence

from ..geo import metres_between
from ..ledger.model import Position
from .model import Tour

SAME_PLACE_RADIUS_M = 30


def number_stops(
    stops: Sequence[Position], reloads_after: Collection[int], visited: Sequence[Position] = ()
) -> list[int]:
    """Number the stops from 1, or on from those of the same tour that are already `visited`.

    Consecutive stops close together share a number, unless a reload lies between them.
    """
    numbers, number, anchor = [], 0, None
    for index, position in enumerate([*visited, *stops], -len(visited)):
        is_apart = anchor is None or metres_between(anchor, position) > SAME_PLACE_RADIUS_M
        if is_apart or index in reloads_after:
            number, anchor = number + 1, position
        numbers.append(number)
    return numbers[len(visited) :]


def stop_numbers(tour: Tour) -> list[int]:
    """Return the number of each stop. A run of an earlier release did not record them."""
    return [stop.number for stop in tour.stops if stop.number] or number_stops(
        [(stop.lat, stop.lon) for stop in tour.stops], [one.after_stop for one in tour.reloads]
    )

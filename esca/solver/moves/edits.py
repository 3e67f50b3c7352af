"""Changing a plan. Every edit is journalled, so that a move is kept or undone as a whole.

Moves only predict. Whether a plan is allowed is decided here, once, for all of them.
"""

from ..jit import kernel, leaf, signed
from ..reloading import place_reloads
from ..rules import Rules
from ..state import BUSY, NOWHERE, PRIZE_WON, TOUCHED, WAITING, State
from .rings import along, cheapest_gap, detour, fits, may_serve


@leaf
def touch(state: State, tour: int) -> None:
    if state.saved_size[tour] != NOWHERE:
        return
    state.touched[state.counts[TOUCHED]] = tour
    state.counts[TOUCHED] += 1
    state.saved_size[tour] = state.size[tour]
    state.saved_length[tour], state.saved_driving[tour] = state.length[tour], state.driving[tour]
    for place in range(state.size[tour] + 2):
        state.saved_ring[tour, place] = state.ring[tour, place]


@leaf
def resize(state: State, tour: int, size: int) -> None:
    state.counts[BUSY] += min(size, 1) - min(state.size[tour], 1)
    state.size[tour] = size
    state.ring[tour, size + 1] = tour


@leaf
def _enter(state: State, node: int, tour: int) -> None:
    """A depot may be in many tours, and stays its own."""
    state.tour_of[node] = tour if node >= len(state.size) else signed(node)


@leaf
def remove(rules: Rules, state: State, tour: int, place: int) -> int:
    """Returns the scooter that stood there."""
    touch(state, tour)
    ring = state.ring[tour]
    stop = signed(ring[place])
    state.length[tour] -= detour(rules.cost, ring[place - 1], stop, ring[place + 1])
    if len(rules.duration):
        state.driving[tour] -= detour(rules.duration, ring[place - 1], stop, ring[place + 1])
    for later in range(place, state.size[tour]):
        ring[later] = ring[later + 1]
    resize(state, tour, state.size[tour] - 1)
    _enter(state, stop, NOWHERE)
    state.counts[PRIZE_WON] -= rules.prize[stop]
    return stop


@leaf
def insert(rules: Rules, state: State, tour: int, gap: int, scooter: int) -> None:
    touch(state, tour)
    ring = state.ring[tour]
    state.length[tour] += detour(rules.cost, ring[gap], scooter, ring[gap + 1])
    if len(rules.duration):
        state.driving[tour] += detour(rules.duration, ring[gap], scooter, ring[gap + 1])
    for later in range(state.size[tour], gap, -1):
        ring[later + 1] = ring[later]
    ring[gap + 1], state.tour_of[scooter] = scooter, tour
    resize(state, tour, state.size[tour] + 1)
    state.counts[PRIZE_WON] += rules.prize[scooter]


@leaf
def insert_cheapest(rules: Rules, state: State, tour: int, scooter: int) -> None:
    insert(rules, state, tour, cheapest_gap(rules, state, tour, scooter)[1], scooter)


@leaf
def cut_off(state: State, tour: int, size: int) -> None:
    """Keep the first stops. The move must `append` the others somewhere."""
    touch(state, tour)
    resize(state, tour, size)


@leaf
def append(state: State, tour: int, donor: int, start: int, end: int, step: int) -> None:
    """Go on with a range of the places that the touched `donor` had before this move."""
    size = state.size[tour]
    for place in range(start, end, step):
        size += 1
        state.ring[tour, size] = state.saved_ring[donor, place]
    resize(state, tour, size)


@leaf
def hand_over(state: State, tour: int, home: int, first: int) -> None:
    """Give `home` the stops that the touched `tour` had before this move, from `first` on."""
    cut_off(state, home, 0)
    append(state, home, tour, first, state.saved_size[tour] + 1, 1)
    append(state, home, tour, 1, first, 1)


@leaf
def _measure(rules: Rules, state: State, tour: int) -> bool:
    """Place an edited tour's reloads anew, and measure it. False if its ring is too small."""
    ring, reloading = state.ring[tour], 0.0
    if rules.has_crews:
        stops = 0
        for place in range(1, state.size[tour] + 1):
            ring[stops + 1] = ring[place]
            stops += ring[place] >= len(state.size)
        resize(state, tour, stops)
        if rules.reloads.batteries[tour] and 2 * stops > rules.capacity[tour]:
            return False
        time = rules.max_duration[tour] - stops * rules.stop_duration[tour]
        size = place_reloads(
            rules.cost, rules.duration, rules.reloads, ring, stops, time, state.work
        )
        resize(state, tour, size)
        reloading = (size - stops) * (rules.reloads.duration[tour] - rules.stop_duration[tour])
    state.length[tour] = along(rules.cost, ring, 0, state.size[tour] + 1)
    if len(rules.duration):
        state.driving[tour] = along(rules.duration, ring, 0, state.size[tour] + 1) + reloading
    return True


@kernel
def add_reloads(rules: Rules, state: State) -> None:
    """To a state that was made from stops alone."""
    for tour in range(len(state.size)):
        touch(state, tour)
        _measure(rules, state, tour)
    keep(state)


@leaf
def worth(rules: Rules, prize_won: int) -> float:
    """As a length. It may be infinite either way."""
    return prize_won * (rules.reward if prize_won > 0 else rules.forfeit) if prize_won else 0.0


@leaf
def is_acceptable(rules: Rules, state: State, limit: float) -> bool:
    """Whether the edits break no rule, and worsen the plan by at most `limit`."""
    chargers, change = 0, 0.0
    for tour in state.touched[: state.counts[TOUCHED]]:
        if not _measure(rules, state, tour):
            return False
        size = state.size[tour]
        if size and not (
            fits(rules, tour, size, state.length[tour], state.driving[tour])
            and may_serve(rules, state, tour, tour)
        ):
            return False
        change += state.length[tour] - state.saved_length[tour]
        chargers += min(size, 1) - min(state.saved_size[tour], 1)
    if state.counts[PRIZE_WON] != 0:
        change -= worth(rules, state.counts[PRIZE_WON])
    elif chargers != 0:
        change += rules.charger_cost * chargers
    return change <= limit and state.counts[BUSY] <= rules.max_tours


@leaf
def keep(state: State) -> None:
    for tour in state.touched[: state.counts[TOUCHED]]:
        state.reloads[tour] = 0
        for place in range(1, state.size[tour] + 1):
            stop = state.ring[tour, place]
            _enter(state, stop, tour)
            state.place_of[stop] = place
            state.reloads[tour] += stop < len(state.size)
        state.saved_size[tour] = NOWHERE
    state.counts[TOUCHED] = state.counts[PRIZE_WON] = 0


@leaf
def undo(state: State) -> None:
    for tour in state.touched[: state.counts[TOUCHED] if state.counts[WAITING] else 0]:
        for place in range(1, state.size[tour] + 1):
            _enter(state, state.ring[tour, place], NOWHERE)
    for tour in state.touched[: state.counts[TOUCHED]]:
        for place in range(1, state.saved_size[tour] + 1):
            stop = state.ring[tour, place] = state.saved_ring[tour, place]
            _enter(state, stop, tour)
        resize(state, tour, state.saved_size[tour])
        state.length[tour] = state.saved_length[tour]
        state.driving[tour] = state.saved_driving[tour]
        state.saved_size[tour] = NOWHERE
    state.counts[TOUCHED] = state.counts[PRIZE_WON] = 0


@leaf
def list_waiting(state: State) -> None:
    count = 0
    for scooter in range(len(state.size), len(state.tour_of)):
        state.waiting[count] = scooter
        count += state.tour_of[scooter] == NOWHERE
    state.counts[WAITING] = count

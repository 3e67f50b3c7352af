"""What a search remembers from round to round."""

from collections import defaultdict, deque
from collections.abc import Iterable

from .problem import Tour, Tours
from .schedule import Stage

ROUNDS_KEPT = 3  # a tour that one cut divides may be whole in the next
PATIENCE = 16  # rounds


class RoutePool:
    """Tours that came close to being chosen, and may yet complete a better plan."""

    def __init__(self) -> None:
        self.rounds: deque[dict[int, list[Tour]]] = deque(maxlen=ROUNDS_KEPT)

    def add_round(self, tours: Iterable[Tour]) -> None:
        by_home = defaultdict(list)
        for tour in tours:
            by_home[tour[0]].append(tour)
        self.rounds.append(by_home)

    def from_homes(self, homes: list[int]) -> list[Tour]:
        tours = (tour for by_home in self.rounds for h in homes for tour in by_home.get(h, ()))
        return list(dict.fromkeys(tours))


class StallCounter:
    """For how many rounds of polishing each tour has stayed as it is."""

    def __init__(self) -> None:
        self.rounds: dict[Tour, int] = {}

    def note(self, stage: Stage, tours: Tours) -> None:
        if stage.polishes:
            self.rounds = {tour: self.rounds.get(tour, -1) + 1 for tour in tours.items()}

    def has_settled(self, stage: Stage, tours: Tours, scooters: int) -> bool:
        """Whether more polishing of these tours, for so many scooters, is unlikely to pay."""
        if not stage.by_count and sum(map(len, tours.values())) < scooters:
            return False  # urgency has yet to choose among them
        return bool(tours) and all(self.rounds.get(tour, 0) >= PATIENCE for tour in tours.items())

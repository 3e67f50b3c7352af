"""Decision tables that classify a sighting. In each, the first matching row decides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal, TypeVar

from ..findings import Finding
from ..model import GAUGE_NOISE_PCT

IN_PLACE_M, UNCHANGED_PCT = 100, GAUGE_NOISE_PCT
LONG_GAP = timedelta(hours=24)


@dataclass(frozen=True)
class Sighting:
    """A scooter in this export, compared with the position and charge at which it was listed."""

    unknown: bool = False
    """Its charge is unknown, its row was rejected, or its feed is down."""
    gone: bool = False
    with_rider: bool = False
    in_home: bool = False
    low: bool = False
    moved_m: float = 0
    gain_pct: float = 0
    gap: timedelta = timedelta(0)
    """The time since the previous export."""
    outdated: bool = False
    """The export is older than the report that it was collected."""

    @property
    def in_place(self) -> bool:
        return self.moved_m <= IN_PLACE_M

    @property
    def unchanged(self) -> bool:
        return abs(self.gain_pct) <= UNCHANGED_PCT

    @property
    def gained(self) -> bool:
        return self.gain_pct > UNCHANGED_PCT


Result = TypeVar("Result")
DecisionTable = Sequence[tuple[Callable[[Sighting], bool], Result]]
Classification = Finding | Literal["as_last_known", "open"]

# fmt: off
PROMISED: DecisionTable[Classification] = (
    (lambda s: s.unknown,                      "as_last_known"),
    (lambda s: s.with_rider,                   "with_rider"),
    (lambda s: s.gone,                         "left_export"),
    (lambda s: s.in_home,                      "in_home"),
    (lambda s: s.in_place and s.low,           "open"),
    (lambda s: s.in_place,                     "charged_in_place"),
    (lambda s: s.unchanged,                    "in_car"),
    (lambda s: s.gained and s.gap > LONG_GAP,  "put_out_unwatched"),
    (lambda s: s.gained,                       "put_out"),
    (lambda s: True,                           "moved_by_rider"),
)
"""For a promised scooter. A report outranks the result, which is recorded all the same."""

PRESUMED: DecisionTable[Classification] = (
    (lambda s: s.unknown or s.gone,            "as_last_known"),
    (lambda s: s.in_home and not s.with_rider, "in_home"),
    (lambda s: s.gained and not s.in_place,    "put_out"),
    *PROMISED,
)
"""For a promised scooter that has left the export or has moved, and was not seen in the home."""

HELD: DecisionTable[Classification] = (
    (lambda s: s.unknown or s.gone,            "as_last_known"),
    (lambda s: s.in_home,                      "in_home"),
    (lambda s: s.in_place and s.low,           "open"),
    (lambda s: s.outdated and s.low,           "in_car"),
    (lambda s: s.with_rider,                   "put_out"),
    (lambda s: s.gained,                       "put_out"),
    (lambda s: True,                           "in_car"),
)
"""For a scooter known to be collected, of which only the whereabouts are in question.
No loss of charge ends its pickup."""

TO_SWAP: DecisionTable[Classification] = (
    (lambda s: s.unknown,                      "as_last_known"),
    (lambda s: s.gone,                         "gone_unswapped"),
    (lambda s: not s.low and s.in_place,       "swapped_in_place"),
    (lambda s: not s.low,                      "swapped_and_ridden"),
    (lambda s: s.with_rider,                   "with_rider"),
    (lambda s: s.in_place,                     "open"),
    (lambda s: True,                           "moved_by_rider"),
)
"""For a scooter promised to a crew."""

SWAPPED: DecisionTable[Literal["as_last_known", "still_low", "over"]] = (
    (lambda s: s.unknown or s.gone,            "as_last_known"),
    (lambda s: not s.low,                      "over"),
    (lambda s: s.outdated,                     "as_last_known"),
    (lambda s: s.in_place and s.unchanged,     "still_low"),
    (lambda s: True,                           "over"),
)
"""For a scooter reported swapped, until an export confirms the swap."""
# fmt: on


def classify(table: DecisionTable[Result], sighting: Sighting) -> Result:
    return next(result for fits, result in table if fits(sighting))

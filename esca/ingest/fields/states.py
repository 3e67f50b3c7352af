"""Read whether each vehicle is parked, with a rider or off the street."""

import pandas as pd

from ...wording import counted, listed
from ..cells import words
from ..cells.labels import normalised
from ..columns.matching import Columns

STATE = pd.CategoricalDtype(sorted({*words.STATES.values(), "", "?"}))
ABSENCE_FIELDS = ("off_street", "on_street", "reserved")


def read_states(columns: Columns) -> pd.Series:
    """Combine the state and flag columns. The state is "?" if a reserved flag is unreadable."""
    state = words.map_distinct(columns.texts("state"), words.state).astype(STATE)
    state = state.mask(state.isin(["", "?"]), "available")

    def flags(field: str) -> list[pd.Series]:
        """Read every candidate column: "reserved" and "in use" may be separate, and both count."""
        cells = (columns.use(field, column) for column in columns.candidates(field))
        return [words.map_distinct(texts, words.flag) for texts in cells]

    for field, out_of_service in {"disabled": "yes", "available": "no"}.items():
        for answers in flags(field):
            state = state.mask((answers == out_of_service) & (state == "available"), "disabled")
    for field, gone in {"off_street": "yes", "on_street": "no"}.items():
        for answers in flags(field):
            state = state.mask((answers == gone) & state.isin(words.ON_THE_STREET), "off_street")
    for held in flags("reserved"):
        state = state.mask((held == "yes") & state.isin(words.ON_THE_STREET), "reserved")
        state = state.mask(held == "?", "?")
    return state


def warn_of_guessed_absences(columns: Columns, state: pd.Series) -> None:
    guessed = [c.label for f in ABSENCE_FIELDS for c in columns.candidates(f) if c.is_guess]
    if guessed and (count := (~state.isin(words.ON_THE_STREET)).sum()):
        columns.grid.warnings.append(
            f"{listed(map(repr, guessed))} is taken to say whether a vehicle is waiting "
            f"on the street. That leaves out {count:,} in all."
        )


def out_of_contact(columns: Columns) -> pd.Series:
    """Mark vehicles that the operator has lost contact with. Also warn of unrecognised states."""
    texts, warnings = columns.texts("state"), columns.grid.warnings
    distinct = texts.unique() if "state" in columns.used else []
    if unknown := [text for text in distinct if words.state(text) == "?"]:
        warnings.append(
            f"Vehicles whose '{texts.name}' is {listed(map(repr, unknown))} count as parked on "
            "the street, since esca does not know that state."
        )
    lost = texts.isin([text for text in distinct if normalised(text) in words.NO_CONTACT])
    if lost.any():
        warnings.append(
            f"The operator has lost contact with {counted(lost.sum(), 'vehicle')}. "
            "Those that are low are planned after all others."
        )
    return lost

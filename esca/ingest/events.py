"""What chargers reported through their app."""

import pandas as pd

from .fields import words
from .fields.names import Vocabulary
from .fields.strict import StrictColumns
from .fields.times import TIME, Clock
from .fields.vocabulary import EVENTS
from .file import File
from .formats.choice import read_grid
from .formats.text import decode
from .snapshots import time_texts

EVENT_NAMES = ("collected", "missing", "declined", "released")


def no_events() -> pd.DataFrame:
    return pd.DataFrame(
        {field: pd.Series(dtype=TIME if field == "time" else "str") for field in EVENTS}
    )


def read_events(file: File, zone: str) -> pd.DataFrame:
    """Events in order of time. A file with none, even without a header, is fine."""
    if len(file.data) < 16 and not decode(file)[0].strip():
        return no_events()
    columns = StrictColumns(read_grid([file], Vocabulary(EVENTS)), EVENTS)
    if columns.grid.cells.empty:
        return no_events()
    time = columns.required("time")
    clock = Clock("UTC" if time.unit == "utc" else zone)
    events = pd.DataFrame(
        {
            "time": clock.read(time_texts(columns, time.label), file.name),
            "charger_id": words.identifier(columns.texts("charger_id", required=True)),
            "event": columns.texts("event", required=True).str.lower(),
            "operator": words.each_distinct(columns.texts("operator"), str.lower).astype("str"),
            # Required, though it may be blank: unrecognised, each event would mean a whole tour.
            "vehicle_id": words.identifier(columns.texts("vehicle_id", required=True)),
        }
    )
    columns.refuse(
        events["time"].isna(), "the time cannot be read. Write it as 2026-08-05T21:40:00Z."
    )
    columns.refuse(events["charger_id"] == "", "charger_id is missing. Fill it in.")
    columns.refuse(
        ~events["event"].isin(EVENT_NAMES), f"unknown event. Use one of {', '.join(EVENT_NAMES)}."
    )
    return events.drop_duplicates().sort_values("time", kind="stable", ignore_index=True)

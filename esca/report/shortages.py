"""Where and when chargers were short: the scooters that runs left out."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .period import ReportPeriod

# One more charger in the right place would have taken these.
FOR_LACK_OF_CHARGERS = ("no_free_adapter", "no_eligible_charger", "out_of_reach", "tour_limit")
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class Shortages(NamedTuple):
    """Each row has a `name`, the `mean` and the `most` left out in a run, and `chargers`: how many
    more would have covered the worst run. A scooter is counted in every run that leaves it out."""

    overall: dict[str, Any]
    by_zone: list[dict[str, Any]]
    by_weekday: list[dict[str, Any]]
    by_reason: list[dict[str, Any]]


def shortages(left_out: pd.DataFrame, counts: pd.DataFrame, period: ReportPeriod) -> Shortages:
    """Sum up the rows of `Runs.listings` that have a reason, over the runs in `counts`."""
    capacity = counts.set_index("as_of")["capacity"]
    weekdays = period.days_of(counts["as_of"]).dt.day_of_week

    def summary(name: Any, rows: pd.DataFrame, runs: int) -> dict[str, Any]:
        if not runs:
            return {"name": name, "mean": None, "most": None, "chargers": None}
        each_run = rows["as_of"].value_counts()
        uncovered = rows["as_of"][rows["reason"].isin(FOR_LACK_OF_CHARGERS)].value_counts()
        needed = np.ceil(uncovered / capacity.reindex(uncovered.index))
        return {
            "name": name,
            "mean": len(rows) / runs,
            "most": int(max(each_run, default=0)),
            "chargers": int(max(needed, default=0)),
        }

    def by(column: str) -> list[dict[str, Any]]:
        rows = (summary(name, rows, len(counts)) for name, rows in left_out.groupby(column))
        return sorted(rows, key=lambda row: -row["mean"])

    on_weekday = period.days_of(left_out["as_of"]).dt.day_of_week
    by_weekday = [
        summary(name, left_out[on_weekday == number], int((weekdays == number).sum()))
        for number, name in enumerate(WEEKDAYS)
    ]
    return Shortages(summary("All", left_out, len(counts)), by("zone"), by_weekday, by("reason"))

"""Is the fleet charged, and what is stuck: the low share, and how long scooters wait."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..geo import haversine_m
from ..ledger.exports.transitions import IN_PLACE_M, UNCHANGED_PCT
from ..ledger.findings import DONE
from .period import ReportPeriod

HOUR = pd.Timedelta(hours=1)
LONGEST_GAP = 26 * HOUR  # between two runs. Of a longer gap nothing is known.
HIDDEN_FOR = 72 * HOUR  # as after a report that it is missing
STUCK_AFTER, MAX_STUCK = 3, 25
MISSED = ("expired", "missing", "declined")


class LowShare(NamedTuple):
    over_time: float | None
    """An estimate, as the exports show nothing between runs."""
    at_runs: float | None
    by_day: pd.Series


def low_share(counts: pd.DataFrame, done: pd.DataFrame, period: ReportPeriod) -> LowShare:
    """Return the share of the fleet that is low.

    Between two runs, each pickup lowers the count at its time, and the other scooters are taken to
    run low at an even rate. A mean over runs would be too high, as they come before the pickups.
    """
    runs = counts[counts["is_whole"] & (counts["fleet"] > 0) & period.contains(counts["as_of"])]
    if runs.empty:
        return LowShare(None, None, pd.Series(dtype=float))
    at_runs = runs["low"] / runs["fleet"]
    starts = runs["as_of"].shift()
    hours = ((runs["as_of"] - starts) / HOUR).where(lambda gap: gap <= LONGEST_GAP / HOUR)
    middles = starts + (runs["as_of"] - starts) / 2

    times = pickup_times(done, runs["as_of"])
    after = runs["as_of"].searchsorted(times)
    times, after = times[after < len(runs)], after[after < len(runs)]
    lateness = (times - middles.iloc[after].set_axis(times.index)) / HOUR
    correction = np.bincount(after, lateness.fillna(0), len(runs))
    low_hours = (hours * (runs["low"] + runs["low"].shift()) / 2 + correction).clip(lower=0)
    fleet_hours = hours * (runs["fleet"] + runs["fleet"].shift()) / 2

    days, measured = period.days_of(middles), at_runs.groupby(period.days_of(runs["as_of"])).mean()
    estimated = low_hours.groupby(days).sum() / fleet_hours.groupby(days).sum()
    over_time = low_hours.sum() / fleet_hours.sum() if fleet_hours.sum() else at_runs.mean()
    by_day = estimated.reindex(measured.index).fillna(measured)
    return LowShare(float(over_time), float(at_runs.mean()), by_day)


def pickup_times(done: pd.DataFrame, run_times: pd.Series) -> pd.Series:
    """Return when each was done. One that nobody reported is put halfway through its last gap."""
    if run_times.empty:
        return done["happened_at"]
    before = (run_times.searchsorted(done["happened_at"]) - 1).clip(min=0)
    run_before = run_times.iloc[before].set_axis(done.index)
    earliest = run_before.clip(done["promised_at"], done["happened_at"])
    halfway = earliest + (done["happened_at"] - earliest) / 2
    return done["happened_at"].where(done["evidence"] != "sighting", halfway)


def with_spells(listings: pd.DataFrame, run_times: pd.Series, stops: pd.DataFrame) -> pd.DataFrame:
    """Number each unbroken spell of one scooter's being listed, and add when it began."""
    rows = listings.sort_values(["operator", "name", "as_of"], ignore_index=True)
    rows["outcome"] = rows["stop_id"].map(stops.set_index("stop_id")["outcome"])
    before, run = rows.shift(), pd.Series(run_times.searchsorted(rows["as_of"]))
    gap = rows["as_of"] - before["as_of"]
    is_same = (rows["operator"] == before["operator"]) & (rows["name"] == before["name"])
    moved_m = haversine_m(rows[["lat", "lon"]].to_numpy(), before[["lat", "lon"]].to_numpy())
    has_waited = (moved_m <= IN_PLACE_M) & (gap <= HIDDEN_FOR)
    has_waited &= rows["battery_pct"] <= before["battery_pct"] + UNCHANGED_PCT
    was_done = before["outcome"].isin(DONE) & (rows["stop_id"] != before["stop_id"])
    goes_on = is_same & ~was_done & (((run.diff() == 1) & (gap <= LONGEST_GAP)) | has_waited)
    rows["spell"] = (~goes_on).cumsum()
    return rows.assign(low_since=rows.groupby("spell")["as_of"].transform("first"))


def waiting_hours(
    spells: pd.DataFrame, stops: pd.DataFrame, done: pd.DataFrame, run_times: pd.Series
) -> pd.Series:
    """Return, for each pickup whose runs are kept, the hours since it was first listed."""
    first_listed = spells.groupby("stop_id")["low_since"].min()
    since = (
        first_listed.reindex(stops["stop_id"]).set_axis(stops["pickup_id"]).groupby(level=0).min()
    )
    low_since = since.reindex(done["pickup_id"]).set_axis(done.index)
    return ((pickup_times(done, run_times) - low_since) / HOUR).dropna().clip(lower=0)


def stuck_scooters(
    spells: pd.DataFrame, period: ReportPeriod, last_run: pd.Timestamp
) -> tuple[int, list[dict[str, Any]]]:
    """Count the spells in which a scooter was passed over again and again, and list the longest."""
    missed = spells["outcome"].isin(MISSED) & ~spells["stop_id"].duplicated()
    rows = spells.assign(left_out=spells["reason"].notna(), missed=missed)
    table = rows.groupby("spell").agg(
        operator=("operator", "last"),
        scooter=("name", "last"),
        since=("as_of", "first"),
        until=("as_of", "last"),
        left_out=("left_out", "sum"),
        missed=("missed", "sum"),
        reason=("reason", "last"),
    )
    table = table[
        (table["left_out"] + table["missed"] >= STUCK_AFTER) & period.contains(table["until"])
    ]
    table["hours"] = ((table["until"] - table["since"]) / HOUR).round(1)
    table["still_listed"] = table["until"] == last_run
    longest = table.sort_values(["still_listed", "hours"], ascending=False).head(MAX_STUCK)
    return len(table), longest.drop(columns=["since", "until"]).fillna("").to_dict("records")

"""Gather one city's figures for a period, and say what they cannot tell."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import pandas as pd

from ..errors import EscaError
from ..ingest.zones import Zone
from ..ledger.findings import DONE
from ..ledger.pay import statement
from ..ledger.pay.outcomes import is_adjustment, latest_revisions
from ..manifest.figures import money
from ..settings import PlanSettings
from ..store.history import History
from ..store.inputs import stored_roster, stored_settings, stored_zones
from ..store.outcomes import read_for_pay
from ..wording import counted, listed
from .fleet import LowShare, low_share, stuck_scooters, waiting_hours, with_spells
from .period import ReportPeriod
from .runs import Runs, read_runs
from .shortages import Shortages, shortages
from .work import charger_records, cost_per_stop, total, with_planned_shares

LOOK_BACK = timedelta(days=7)  # for scooters that were already low when the period began
UNUSED_COLUMNS = [
    "listed_ids", "amount", "lat", "lon", "code", "zone", "recorded_by", "battery_pct",
    "promised_until", "returned_at", "returned_pct",
]  # fmt: skip
ITEM_COLUMNS = ["stop_id", "charger_id", "pay", "amount", "currency", "paid_at", "job", "evidence"]
STOP_COLUMNS = [
    "stop_id", "pickup_id", "charger_id", "outcome", "evidence", "finding", "promised_at",
    "happened_at", "ended_at", "return_status", "no_show",
]  # fmt: skip


@dataclass(frozen=True)
class CityReport:
    city: str
    settings: PlanSettings
    days: pd.DataFrame
    """Indexed by day: `runs`, `low_share` and `pay`. What is not known is null."""
    low: LowShare
    waiting_hours: pd.Series
    pay: Decimal
    adjustments: Decimal
    on_sightings: Decimal
    unpaid: dict[str, tuple[int, Decimal]]
    """By status, the pickups that are not paid, and their amount."""
    per_stop: dict[str, dict[str, Any]]
    chargers: list[dict[str, Any]]
    follows_returns: bool
    has_reports: bool
    ids_change: bool
    on_streets: bool
    shortages: Shortages
    listings: pd.DataFrame
    zones: list[Zone]
    stuck_count: int
    stuck: list[dict[str, Any]]
    limits: list[str]
    """What the figures cannot tell."""

    def as_json(self) -> dict[str, Any]:
        days = self.days.astype(object).where(self.days.notna(), None)
        hours = self.waiting_hours
        return {
            "city": self.city,
            "from": f"{days.index[0]:%F}" if len(days) else None,
            "to": f"{days.index[-1]:%F}" if len(days) else None,
            "runs": int(self.days["runs"].sum()),
            "collected": self.per_stop["collect"]["count"],
            "swapped": self.per_stop["swap"]["count"],
            "pay": self.pay,
            "currency": self.settings.currency,
            "adjustments": self.adjustments,
            "low_share": self.low.over_time,
            "low_share_at_runs": self.low.at_runs,
            "median_hours_to_pickup": float(hours.median()) if len(hours) else None,
            "per_stop": self.per_stop,
            "days": [{"day": f"{day:%F}"} | row for day, row in days.to_dict("index").items()],
            "chargers": self.chargers,
            "left_out": self.shortages._asdict(),
            "stuck": self.stuck,
            "limits": self.limits,
        }


def city_report(history: History, first_day: date | None, last_day: date | None) -> CityReport:
    newest = stored_settings(history.latest())
    period = ReportPeriod(newest.timezone, first_day, last_day)
    outcomes = read_for_pay(history, first_day, last_day, without=UNUSED_COLUMNS).rows
    has_reports = bool((outcomes["evidence"] == "report").any())
    outcomes = latest_revisions(outcomes)
    items = statement.items(outcomes, statement.Period(*period))[ITEM_COLUMNS]
    stops = outcomes.loc[~is_adjustment(outcomes), STOP_COLUMNS]
    del outcomes
    runs = read_runs(history, period.start - LOOK_BACK, period.end)
    settings = stored_settings(runs.last) if runs.last else newest
    currency, times = settings.currency, runs.counts["as_of"]
    if len(items) and currency not in set(items["currency"]):
        currency = items["currency"].mode()[0]
        settings = settings.model_copy(update={"currency": currency})

    paid = with_planned_shares(items[items["pay"] == "paid"], runs.listings)
    due = paid[paid["currency"] == currency]
    done = stops[stops["outcome"].isin(DONE) & period.contains(stops["happened_at"])]
    counts = runs.counts[period.contains(times)]
    listings = runs.listings[period.contains(runs.listings["as_of"])]
    spells, low = with_spells(runs.listings, times, stops), low_share(runs.counts, done, period)
    stuck_count, stuck = stuck_scooters(spells, period, times.max())
    roster, zones = _roster_and_zones(history, runs)
    days = _days(counts, low, due, period)
    short = shortages(listings[listings["reason"].notna()], counts, period)
    unpaid = items[(items["pay"] != "paid") & (items["currency"] == currency)]
    return CityReport(
        city=history.name,
        settings=settings,
        days=days,
        low=low,
        waiting_hours=waiting_hours(spells, stops, done, times),
        pay=total(due["amount"]),
        adjustments=total(due["amount"][due["job"] == "adjustment"]),
        on_sightings=total(due["amount"][due["evidence"] == "sighting"]),
        unpaid={str(s): (len(rows), total(rows["amount"])) for s, rows in unpaid.groupby("pay")},
        per_stop={job: cost_per_stop(paid, job, currency) for job in ("collect", "swap")},
        chargers=charger_records(roster, paid, stops, runs.listings, period, currency),
        follows_returns=bool(done["return_status"].notna().any()),
        has_reports=has_reports,
        ids_change=bool(runs.rotating_operators),
        on_streets=bool(runs.last and runs.last.metric == "osrm"),
        shortages=short if zones else short._replace(by_zone=[]),
        listings=listings[["lat", "lon", "reason"]],
        zones=zones,
        stuck_count=stuck_count,
        stuck=stuck,
        limits=[
            *runs.warnings,
            *_limits_of_runs(history, runs, counts, days),
            *_limits_of_outcomes(stops, paid, currency, has_reports=has_reports),
        ],
    )


def _roster_and_zones(history: History, runs: Runs) -> tuple[list[str], list[Zone]]:
    """Return the ids on the period's last roster, and its zones. The report can do without."""
    with suppress(EscaError):
        if runs.last:
            return list(stored_roster(history, runs.last)["charger_id"]), stored_zones(
                history, runs.last
            )
    return [], []


def _days(
    counts: pd.DataFrame, low: LowShare, due: pd.DataFrame, period: ReportPeriod
) -> pd.DataFrame:
    """Return a row for each day from the first to the last of which anything is known."""
    runs = period.days_of(counts["as_of"]).value_counts()
    pay = due["amount"].groupby(period.days_of(due["paid_at"])).agg(total).astype(float)
    known = [*runs.index, *pay.index]
    days = pd.date_range(min(known), max(known)) if known else pd.DatetimeIndex([])
    table = pd.DataFrame({"runs": runs.reindex(days, fill_value=0)})
    pay = pay.reindex(days)
    return table.assign(
        low_share=low.by_day.reindex(days), pay=pay.mask(pay.isna() & (table["runs"] > 0), 0)
    )


def _limits_of_runs(
    history: History, runs: Runs, counts: pd.DataFrame, days: pd.DataFrame
) -> Iterator[str]:
    if gaps := int((days["runs"] == 0).sum()):
        cause = " was made or is still kept" if history.pruned_at() else " was made"
        yield (
            f"For {counted(gaps, 'day')} no run{cause}. Pay is complete, but the state of the "
            "fleet on those days is not known."
        )
    if partial := int((~counts["is_whole"]).sum()):
        yield f"A feed was down in {counted(partial, 'run')}. They do not count for the low share."
    if len(thresholds := counts["threshold_pct"].unique()) > 1:
        yield f"Low has meant {listed(f'{pct:g}%' for pct in thresholds)} at different times."
    if counts["counts_all_kinds"].any():
        yield "Runs before release 0.3 counted every vehicle in the fleet, bikes too."
    if runs.rotating_operators:
        yield (
            f"The ids of {listed(sorted(runs.rotating_operators))} change, so a scooter without a "
            "printed code cannot be followed. Its wait may be longer than shown, and it may be "
            "stuck without being listed."
        )


def _limits_of_outcomes(
    stops: pd.DataFrame, paid: pd.DataFrame, currency: str, *, has_reports: bool
) -> Iterator[str]:
    if (stops["evidence"] == "sighting").any() and not has_reports:
        yield (
            "No charger reported anything. Pickups are inferred from exports, in which a ride can "
            "look like a pickup. Their times are estimates, and declined tours are not known."
        )
    if ((stops["outcome"] == "expired") & stops["no_show"].isna()).any():
        yield "Runs before release 0.3 did not record no-shows, so theirs are not counted."
    for other, rows in paid[paid["currency"] != currency].groupby("currency"):
        amount = money(total(rows["amount"]), str(other))
        yield f"A further {amount} was earned in another currency, and is in no sum here."

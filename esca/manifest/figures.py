"""The summary figures that the terminal, the map and the Prefect UI show."""

import math
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

from ..ingest.cells.numbers import METRES_IN
from ..ledger.pay.rates import format_amount
from ..wording import counted, listed
from .model import Manifest


@dataclass
class ZoneFigures:
    zone: str
    planned: int = 0
    left_out: int = 0
    tours: int = 0
    distance_m: int = 0


def length(metres: float, unit: str) -> str:
    return f"{metres / METRES_IN[unit]:,.1f} {unit}"


def unit_of(manifest: Manifest) -> str:
    return manifest.settings.get("distance_unit", "km")


def headline(manifest: Manifest) -> str:
    totals = manifest.totals
    parts = [
        f"{scooter_count(manifest)} planned for {counted(totals.chargers_used, 'charger')}",
        length(totals.distance_m, unit_of(manifest)),
        gap_summary(manifest),
    ]
    return ", ".join(filter(None, parts))


def scooter_count(manifest: Manifest) -> str:
    """Count the planned scooters. Promises outlast a lower threshold, and are counted apart."""
    totals, threshold = manifest.totals, manifest.settings.get("threshold_pct", 100)
    kept = sum(stop.battery_pct > threshold for tour in manifest.tours for stop in tour.stops)
    dropped = sum(scooter.battery_pct > threshold for scooter in manifest.unassigned)
    low = counted(totals.low_charge - kept - dropped, "low scooter")
    promised = f" and {counted(kept, 'kept promise')} above {threshold:g}%" if kept else ""
    return f"{totals.assigned - kept:,} of {low}{promised}"


def gap_summary(manifest: Manifest) -> str:
    """Describe the optimality gap, or return "" if there is no lower bound."""
    gap = manifest.totals.gap_pct
    if gap is None:
        return ""
    pool = manifest.totals.bound_chargers
    among = f" with the {len(pool):,} chargers whose turn it is" if pool else ""
    return f"at most {math.ceil(10 * gap) / 10:.1f}% above the best possible{among}"


def money(amount: Decimal | float, currency: str) -> str:
    sign, space = "-" if amount < 0 else "", " " if len(currency) > 1 else ""
    return f"{sign}{currency}{space}{format_amount(abs(Decimal(str(amount))))}"


def pay_summary(manifest: Manifest) -> str:
    pay, currency = manifest.totals.pay, manifest.settings.get("currency", "")
    return "" if pay is None else f"{money(pay, currency)} on offer"


def swap_summary(manifest: Manifest) -> str:
    if not (crews := [tour for tour in manifest.tours if tour.job == "swap"]):
        return ""
    stops, reloads = sum(len(t.stops) for t in crews), sum(len(t.reloads) for t in crews)
    text = f"{stops:,} by {counted(len(crews), 'crew')}, with {counted(reloads, 'reload')}"
    needs = [f"{one.batteries:,} at {one.depot_id}" for one in manifest.depots if one.batteries]
    return text + (f"; charged batteries needed: {listed(needs, 10)}" if needs else "")


def dropoff_summary(manifest: Manifest) -> str:
    stops = [stop for tour in manifest.dropoffs for stop in tour.stops]
    left = manifest.totals.without_place
    hubs, scooters = len({stop.hub_id for stop in stops}), sum(stop.count for stop in stops)
    text = f"{counted(scooters, 'scooter')} to {counted(hubs, 'hub')}"
    return text + (f", {left:,} without a place" if left else "") if stops or left else ""


def left_out(manifest: Manifest) -> str:
    """Count the scooters left out by reason, as text, with the commonest reason first."""
    reasons = Counter(scooter.reason for scooter in manifest.unassigned)
    return ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())


def by_zone(manifest: Manifest) -> list[ZoneFigures]:
    """Return each zone's figures, busiest first. A tour counts where most of its stops are."""
    stops = [stop for tour in manifest.tours for stop in tour.stops]
    zones = {scooter.zone: ZoneFigures(scooter.zone) for scooter in (*stops, *manifest.unassigned)}
    for stop in stops:
        zones[stop.zone].planned += 1
    for scooter in manifest.unassigned:
        zones[scooter.zone].left_out += 1
    for tour in manifest.tours:
        zones[tour.zone].tours += 1
        zones[tour.zone].distance_m += tour.distance_m
    return sorted(zones.values(), key=lambda zone: (-zone.planned - zone.left_out, zone.zone))

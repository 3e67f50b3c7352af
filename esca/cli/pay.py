"""Commands about what chargers are owed."""

import json
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any
from zoneinfo import ZoneInfo

from typer import Argument, Option

from ..errors import InputError
from ..wording import counted, in_utc
from . import options as o
from .store import open_history
from .terminal import emit, say

if TYPE_CHECKING:
    import pandas as pd

    from ..ledger.pay.statement import SightedPay


def pay(
    store: o.StoreAddress,
    city: o.CityName = None,
    first: Annotated[
        str | None, Option("--from", metavar="DATE", help="The first day, in the city's time zone.")
    ] = None,
    last: Annotated[str | None, Option("--to", metavar="DATE", help="The last day.")] = None,
    recorded_since: Annotated[
        str | None,
        Option(metavar="TIME", help="Only what was added or reversed after this. For payroll."),
    ] = None,
    items: Annotated[bool, Option("--items", help="One row for each paid stop.")] = False,
    unpaid: Annotated[
        bool, Option("--unpaid", help="One row for each unconfirmed or disputed stop.")
    ] = False,
    as_json: o.AsJson = False,
    as_csv: Annotated[bool, Option("--csv", help="Print only CSV on standard output.")] = False,
) -> None:
    """Show what each charger has earned."""
    from ..ledger.pay import statement
    from ..manifest.tables import spreadsheet_safe
    from ..store.outcomes import read_for_pay

    if (as_json and as_csv) or (items and unpaid):
        flags = "--json and --csv" if as_json and as_csv else "--items and --unpaid"
        raise InputError(f"{flags} exclude each other. Give one.")
    days, history = (
        (o.parse_date(first, "--from"), o.parse_date(last, "--to")),
        open_history(store, city),
    )
    if days[0] and days[1] and days[0] > days[1]:
        raise InputError("--from is after --to. Exchange them.")
    zone = history.latest().settings["timezone"]
    since = o.parse_time(recorded_since, "--recorded-since")
    since = since and since.replace(tzinfo=since.tzinfo or ZoneInfo(zone))
    outcomes, recorded_until = read_for_pay(history, *days, since)

    pickups = statement.items(outcomes, statement.Period(zone, *days, since))
    table = totals = statement.totals(pickups)
    sighted = statement.on_sightings_alone(pickups)
    if sighted and not (as_json or as_csv):
        say(_sightings_note(sighted))
    if items or unpaid:
        table = pickups[(pickups["pay"] == "paid") == items][statement.ITEM]
    if as_json:
        emit(json.dumps(table.to_dict("records"), indent=1, default=_as_json) + "\n")
    elif as_csv:
        emit(spreadsheet_safe(table.map(_formatted)))
    else:
        has_crews = (pickups["job"] == "swap").any()
        table = table if has_crews else table.drop(columns=["job", "swapped"], errors="ignore")
        if len(table):
            say(table.map(_formatted).astype(str).to_string(index=False))
    for line in _summary(totals, sighted, recorded_until):
        say(line, stderr=as_json or as_csv)


def _as_json(value: Any) -> float | str:
    """Convert a value for JSON. A Decimal of up to 15 digits prints unchanged as a float."""
    return float(value) if isinstance(value, Decimal) else _formatted(value)


def _formatted(value: Any) -> Any:
    from ..ledger.pay.rates import format_amount

    if isinstance(value, Decimal):
        return Decimal(format_amount(value))
    return value.isoformat().replace("+00:00", "Z") if isinstance(value, datetime) else value


def _sightings_note(sighted: dict[str, "SightedPay"]) -> str:
    count = sum(one.stops for one in sighted.values())
    return (
        f"Pay for {counted(count, 'stop')} rests on sightings alone: exports suggest the work, "
        "but nobody reported it."
    )


def _summary(
    totals: "pd.DataFrame", sighted: dict[str, "SightedPay"], recorded_until: datetime | None
) -> list[str]:
    lines = []
    # A currency with pay on sightings goes first, so that the first line says so.
    by_currency = sorted(totals.groupby("currency"), key=lambda group: group[0] not in sighted)
    for currency, rows in by_currency:
        sums = rows.drop(columns=["charger_id", "currency"]).sum().map(_formatted)
        unit = f" {currency}" if currency else ""
        swaps = f" and {counted(sums['swapped'], 'swap')}" if sums["swapped"] else ""
        basis = ""
        if seen := sighted.get(str(currency)):
            share = "all" if seen.is_all else f"{_formatted(seen.amount)}{unit}"
            basis = f", {share} of it on sightings alone, with no report from a charger"
        lines.append(
            f"Due: {sums['amount']}{unit} for {counted(sums['collected'], 'pickup')}{swaps}{basis}."
        )
        if sums["on_leaving_alone"]:
            lines.append(
                f"Of that, {sums['on_leaving_alone']}{unit} rests on nothing but a scooter's "
                "leaving the export."
            )
        lines += [
            f"Not paid: {sums[f'{status}_amount']}{unit} for "
            f"{counted(sums[status], f'{status} pickup')}. --unpaid lists them."
            for status in ("unconfirmed", "disputed")
            if sums[status]
        ]
    if recorded_until:
        lines.append(f"For what is added later: --recorded-since {_formatted(recorded_until)}")
    return lines if len(totals) else ["Nothing is due.", *lines]


def settle(
    config: o.Config,
    vehicle: Annotated[
        str, Argument(help="The scooter: an id that it was listed by, or its code.")
    ],
    charger: Annotated[str, Argument(help="The charger's id.")],
    outcome: Annotated[
        str,
        Argument(
            help="collected or swapped (paid); ridden, missing, declined, expired, withdrawn."
        ),
    ],
    why: Annotated[str, Option(metavar="TEXT", help="The reason. It is kept under private/.")],
    stop: Annotated[
        str | None, Option(metavar="ID", help="Which stop. Default: a disputed one, or the last.")
    ] = None,
) -> None:
    """Rule on what became of a stop. This outranks all evidence."""
    from ..dispatch import settling
    from ..dispatch.config import load_config

    ruling = settling.settle(load_config(config).history(), vehicle, charger, outcome, why, stop)
    for one in ruling.stops:
        due = f"{_formatted(one.amount)} {one.currency}".strip() if one.amount else "nothing"
        say(
            f"Stop {one.stop_id}, {one.vehicle_id} for {one.charger_id}, promised at "
            f"{in_utc(one.promised_at)}: {one.outcome}, and {due} is due."
        )

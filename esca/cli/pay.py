"""Commands about what chargers are owed."""

import json
import re
from datetime import datetime, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any
from zoneinfo import ZoneInfo

from typer import Argument, Option

from ..errors import EscaError, InputError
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
    first: o.FirstDay = None,
    last: o.LastDay = None,
    recorded_since: Annotated[
        str | None,
        Option(metavar="TIME", help="Only what was added or reversed after this. For payroll."),
    ] = None,
    items: Annotated[
        bool, Option("--items", help="One row for each paid stop or adjustment.")
    ] = False,
    unpaid: Annotated[
        bool, Option("--unpaid", help="One row for each unconfirmed, pending or disputed stop.")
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
    days, history = o.parse_period(first, last), open_history(store, city)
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
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        emit(json.dumps(rows, indent=1, default=_as_json) + "\n")
    elif as_csv:
        emit(spreadsheet_safe(_with_names(table, store).map(_formatted)))
    else:
        table = table.drop(columns=_unused_columns(pickups), errors="ignore")
        if len(table):
            say(table.map(_formatted).fillna("").astype(str).to_string(index=False))
    for line in _summary(totals, sighted, recorded_until):
        say(line, stderr=as_json or as_csv)


def _with_names(table: "pd.DataFrame", store: str) -> "pd.DataFrame":
    """Add the roster's names, if STORE is a config. A store alone keeps them private."""
    from ..dispatch.config import load_config
    from ..ingest.roster import read_roster
    from ..ingest.sources.files import read_file

    if not store.endswith(".toml"):
        return table
    try:
        names = read_roster(read_file(load_config(store).chargers))[0].set_index("charger_id")[
            "name"
        ]
    except EscaError as error:
        say(f"Warning: the names are left out. {error}", stderr=True)
        return table
    return table.assign(name=names.reindex(table["charger_id"], fill_value="").to_numpy(str))


def _unused_columns(pickups: "pd.DataFrame") -> list[str]:
    """Return the columns of the features that these pickups have no part in."""
    is_used = {
        ("job", "swapped"): pickups["job"] != "collect",
        ("pending", "pending_amount"): pickups["pay"] == "pending",
        ("adjustments",): pickups["job"] == "adjustment",
        ("paid_at",): pickups["paid_at"] > pickups["collected_at"],
        ("return_status",): pickups["return_status"].notna(),
    }
    return [name for names, rows in is_used.items() if not rows.any() for name in names]


def _as_json(value: Any) -> float | str:
    """Convert a value for JSON. A Decimal of up to 15 digits prints unchanged as a float."""
    return float(value) if isinstance(value, Decimal) else _formatted(value)


def _formatted(value: Any) -> Any:
    from ..ledger.pay.rates import format_amount

    if value != value:  # NaN or NaT
        return None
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
        if sums["adjustments"]:
            lines.append(f"That includes adjustments of {sums['adjustments']}{unit}.")
        if sums["on_leaving_alone"]:
            lines.append(
                f"Of that, {sums['on_leaving_alone']}{unit} rests on nothing but a scooter's "
                "leaving the export."
            )
        lines += [
            f"Not paid: {sums[f'{status}_amount']}{unit} for "
            f"{counted(sums[status], f'{status} pickup')}. --unpaid lists them."
            for status in ("unconfirmed", "pending", "disputed")
            if sums[status]
        ]
    if recorded_until:
        lines.append(f"For what is added later: --recorded-since {_formatted(recorded_until)}")
    return lines if len(totals) else ["Nothing is due.", *lines]


def settle(
    config: o.Config,
    vehicle: Annotated[
        str, Argument(help="The scooter: its id or code. It need not have been promised.")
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
    new: Annotated[
        bool,
        Option("--new", help="A pickup that no plan promised, of a scooter with earlier stops."),
    ] = False,
) -> None:
    """Decide what became of a stop, such as a disputed pickup. This overrides all evidence."""
    from ..dispatch import settling
    from ..dispatch.config import load_config

    history = load_config(config).history()
    ruling = settling.settle(history, vehicle, charger, outcome, why, stop, is_new=new)
    for one in ruling.stops:
        due = f"{_formatted(one.amount)} {one.currency}".strip() if one.amount else "nothing"
        say(
            f"Stop {one.stop_id}, {one.vehicle_id} for {one.charger_id}, of "
            f"{in_utc(one.promised_at)}: {one.outcome}, and {due} is due."
        )
    if not stop and ruling.stops[0].promised_at < ruling.at - timedelta(hours=24):
        say("That stop is over a day old. For a later pickup that was never promised, use --new.")


def adjust(
    config: o.Config,
    charger: Annotated[str, Argument(help="The charger's id.")],
    amount: Annotated[str, Argument(help="A positive amount, such as 12.50.")],
    why: Annotated[str, Option(metavar="TEXT", help="The reason. It is kept under private/.")],
    deduct: Annotated[bool, Option("--deduct", help="Take the amount off their pay.")] = False,
) -> None:
    """Add a bonus to a charger's pay, or make a deduction. To correct one, make another."""
    from ..dispatch import settling
    from ..dispatch.config import load_config
    from ..manifest.figures import money

    # Three digits after a point or comma could be thousands, so they are refused.
    if not re.fullmatch(r"\d{1,9}([.,]\d\d?)?", amount) or not amount.strip("0.,"):
        raise InputError(
            f"'{amount}' is not an amount. Write a number above 0, such as 1250 or 12.50, with no "
            "sign and no separator of thousands. For a deduction, add --deduct."
        )
    signed = Decimal(amount.replace(",", ".")) * (-1 if deduct else 1)
    made = settling.adjust(load_config(config).history(), charger, signed, why).adjustment
    assert made
    kind = "A deduction" if deduct else "A bonus"
    say(f"{kind} of {money(abs(signed), made.currency)} for {made.charger_id} is on record.")

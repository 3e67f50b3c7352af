"""The Markdown artifacts (cards) on a run's page in the Prefect UI. None reveals a home."""

import re
import shlex
from collections.abc import Iterable, Sequence
from urllib.parse import quote

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from esca.dispatch.config import CityConfig
from esca.manifest import figures
from esca.manifest.files import MAP, file_stem
from esca.manifest.model import Manifest
from esca.planning.reasons import EXPLANATIONS
from esca.store.history import History
from esca.web import without_secrets
from esca.wording import counted

MAX_ROWS = 300


def show_artifacts(
    manifest: Manifest, address: str, config: CityConfig, *, published: bool
) -> None:
    """Create the cards. The UI's list shows only descriptions, so each holds a summary."""
    city = re.sub("[_-]+", "-", file_stem(manifest.city)).strip("-")
    shown = cards(manifest, published=published)
    if published:
        shown["map"] = _map_card(manifest, address, config.history())
    if published and config.portal_url:
        board_url = quote(f"{without_secrets(config.portal_url).rstrip('/')}/board", ":/%")
        note = "It opens in a browser that has opened the dispatcher's link before."
        shown["board"] = f"[The live board]({board_url})", f"[The live board]({board_url}). {note}"
    for name, (summary, body) in shown.items():
        try:
            create_markdown_artifact(body or summary, key=f"{city}-{name}", description=summary)
        except Exception as error:  # the plan is published, so this must not fail the run
            get_run_logger().warning("The %s card was not saved: %s", name, error)


def _map_card(manifest: Manifest, config: str, history: History) -> tuple[str, str]:
    """Say where the map is. It shows homes, so the card has no link that needs no credentials."""
    address = history.store.address(history.layout.run_file(manifest.run_id, MAP))
    command = shlex.join(["esca", "links", config, "--map", "--run", manifest.run_id])
    body = f"The map is at {_escape(address)}\n\nThis prints a link that opens it:\n\n    {command}"
    return f"Map: {_escape(address)}", body


def cards(manifest: Manifest, *, published: bool) -> dict[str, tuple[str, str]]:
    """Return each card's summary and Markdown body, by name."""
    zones, unit = figures.by_zone(manifest), figures.unit_of(manifest)
    warnings = [*manifest.partial_because, *manifest.warnings]
    totals = manifest.totals
    summary = (
        f"{totals.assigned:,} of {totals.low_charge:,}, {counted(totals.chargers_used, 'tour')}"
    )
    summary += f", {figures.length(totals.distance_m, unit)}"
    facts = {
        "Run": manifest.run_id if published else "dry run: nothing was published",
        "Status": manifest.status,
        "Threshold": f"{manifest.settings['threshold_pct']:g}%",
        "Distances": manifest.metric,
        **{
            f"Tours {status}": sum(t.status == status for t in manifest.tours)
            for status in ("new", "changed", "unchanged")
        },
        "Promises broken": len(manifest.broken_promises),
    }
    return {
        "headline": (
            ("" if published else "Dry run: ") + summary,
            f"{figures.headline(manifest)}.\n\n{_table(('Item', 'Value'), facts.items())}",
        ),
        "zones": (
            f"Scooters and tours in {counted(len(zones), 'zone')}",
            _table(
                ("Zone", "Planned", "Left out", "Tours", "Distance"),
                (
                    (z.zone, z.planned, z.left_out, z.tours, figures.length(z.distance_m, unit))
                    for z in zones
                ),
            ),
        ),
        "left-out": (
            f"Left out: {_escape(figures.left_out(manifest)) or 'none'}",
            _table(
                ("Scooter", "Operator", "Charge", "Why", "Remedy"),
                (
                    (
                        s.vehicle_id,
                        s.operator,
                        f"{s.battery_pct:g}%",
                        EXPLANATIONS[s.reason][0],
                        s.remedy,
                    )
                    for s in manifest.unassigned
                ),
            ),
        ),
        "warnings": (
            f"{counted(len(warnings), 'warning')} about the data",
            "\n".join(f"- {_escape(warning)}" for warning in warnings),
        ),
    }


def _table(header: Sequence[str], body: Iterable[Sequence[object]]) -> str:
    rows = [[_escape(cell) for cell in row] for row in body]
    lines = [
        " | ".join(["", *row, ""]).strip()
        for row in (header, ["---"] * len(header), *rows[:MAX_ROWS])
    ]
    more = f"\n\nThe manifest lists {len(rows) - MAX_ROWS:,} more." if len(rows) > MAX_ROWS else ""
    return "\n".join(lines) + more if rows else ""


def _escape(value: object) -> str:
    """Replace Markdown and HTML markup with character references."""
    markup = r"[<>&|*`\[\]\\~\n\r]|:(?=/)|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(markup, lambda found: f"&#{ord(found[0])};", str(value))

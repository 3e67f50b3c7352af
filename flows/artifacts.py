"""The Markdown artifacts (cards) on a run's page in the Prefect UI. None reveals a home."""

import shlex
import socket
from collections import Counter
from decimal import Decimal
from typing import NamedTuple
from urllib.parse import quote

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact
from slugify import slugify

from esca.dispatch.config import CityConfig
from esca.dispatch.orchestrator import RunResult
from esca.errors import EscaError
from esca.manifest import figures
from esca.manifest.files import MANIFEST, MAP
from esca.manifest.model import Manifest
from esca.pages.rendering import money
from esca.planning.reasons import EXPLANATIONS
from esca.s3 import is_s3
from esca.store.links import SHARED_LINK_HOURS, shared_link
from esca.web import without_secrets
from esca.wording import counted

from .logs import without_flags
from .markdown import escape, table

DRY_RUN = "Dry run: nothing was published."


class Card(NamedTuple):
    summary: str
    """The UI's list of artifacts shows only this."""
    body: str


def show_cards(result: RunResult, address: str, config: CityConfig, *, dry_run: bool) -> None:
    """Create the cards. A dry run's have keys of their own, so they never replace a real plan's."""
    prefix = (slugify(config.city) or "city") + ("-dry-run" if dry_run else "")
    for name, card in cards(result, address, config, dry_run=dry_run).items():
        try:
            create_markdown_artifact(
                card.body or card.summary, key=f"{prefix}-{name}", description=card.summary
            )
        except Exception as error:  # the plan is published, so this must not fail the run
            get_run_logger().warning("The %s card was not saved: %s", name, error)


def cards(result: RunResult, address: str, config: CityConfig, *, dry_run: bool) -> dict[str, Card]:
    manifest = result.manifest
    found = {
        "headline": _headline(manifest, dry_run=dry_run),
        "changes": _changes(manifest, result.previous, config),
        "zones": _zones(manifest),
        "left-out": _left_out(manifest),
        "warnings": _warnings(manifest),
    }
    if dry_run:
        return {
            name: Card(f"{DRY_RUN} {card.summary}", f"**{DRY_RUN}**\n\n{card.body}")
            for name, card in found.items()
        }
    found["map"] = _map(manifest, address, config)
    if config.portal_url:
        board_url = quote(f"{without_secrets(config.portal_url).rstrip('/')}/board", ":/%")
        link = f"[The live board]({board_url})"
        note = "It opens in a browser that has opened the dispatcher's link before."
        found["board"] = Card(link, f"{link}. {note}")
    return found


def _headline(manifest: Manifest, *, dry_run: bool) -> Card:
    facts = {
        **({} if dry_run else {"Run": manifest.run_id}),
        "Status": manifest.status,
        "Threshold": f"{manifest.settings['threshold_pct']:g}%",
        "Distances": manifest.metric,
    }
    distance = figures.length(manifest.totals.distance_m, figures.unit_of(manifest))
    return Card(
        f"{figures.scooter_count(manifest)}, {counted(len(manifest.tours), 'tour')}, {distance}",
        f"{figures.headline(manifest)}.\n\n{table(('Item', 'Value'), facts.items())}",
    )


def _changes(manifest: Manifest, previous: Manifest | None, config: CityConfig) -> Card:
    """List the chargers whose tour is new, changed or ended, and the totals before and after."""
    before = {tour.charger_id: len(tour.stops) for tour in (previous.tours if previous else [])}
    changes: list[tuple[str, str, int, str]] = [
        (tour.charger_id, tour.status, len(tour.stops), money(tour.pay or 0, config))
        for tour in manifest.tours
        if tour.status != "unchanged"
    ]
    changes += [(tour.charger_id, f"ended: {tour.status}", 0, "") for tour in manifest.ended_tours]
    broken = Counter(promise.charger_id for promise in manifest.broken_promises)
    by_charger = table(
        ("Charger", "Tour", "Stops before", "Stops now", "Promises broken", "Pay on offer"),
        (
            (charger, change, before.get(charger, 0), stops, broken[charger], pay)
            for charger, change, stops, pay in changes
        ),
    )
    now, earlier = _totals(manifest, config), _totals(previous, config) if previous else {}
    totals = table(
        ("Total", "Before", "After"), ((name, earlier.get(name, ""), now[name]) for name in now)
    )
    statuses = Counter(tour.status for tour in manifest.tours)
    return Card(
        f"Tours: {statuses['new']} new, {statuses['changed']} changed, {len(manifest.ended_tours)} "
        f"ended, {statuses['unchanged']} unchanged. {counted(broken.total(), 'promise')} broken. "
        f"Pay on offer: {escape(now['Pay on offer'])}",
        f"{by_charger or 'No tour has changed.'}\n\n{totals}",
    )


def _totals(manifest: Manifest, config: CityConfig) -> dict[str, object]:
    pay = sum(Decimal(str(tour.pay or 0)) for tour in manifest.tours)
    return {
        "Tours": len(manifest.tours),
        "Stops": manifest.totals.assigned,
        "Left out": len(manifest.unassigned),
        "Distance": figures.length(manifest.totals.distance_m, config.distance_unit),
        "Pay on offer": money(pay, config),
    }


def _zones(manifest: Manifest) -> Card:
    zones, unit = figures.by_zone(manifest), figures.unit_of(manifest)
    rows = (
        (zone.zone, zone.planned, zone.left_out, zone.tours, figures.length(zone.distance_m, unit))
        for zone in zones
    )
    return Card(
        f"Scooters and tours in {counted(len(zones), 'zone')}",
        table(("Zone", "Planned", "Left out", "Tours", "Distance"), rows),
    )


def _left_out(manifest: Manifest) -> Card:
    rows = (
        (s.vehicle_id, s.operator, f"{s.battery_pct:g}%", EXPLANATIONS[s.reason][0], s.remedy)
        for s in manifest.unassigned
    )
    return Card(
        f"Left out: {escape(figures.left_out(manifest)) or 'none'}",
        table(("Scooter", "Operator", "Charge", "Why", "Remedy"), rows),
    )


def _warnings(manifest: Manifest) -> Card:
    warnings = [*manifest.partial_because, *manifest.warnings]
    return Card(
        f"{counted(len(warnings), 'warning')} about the data",
        "\n".join(f"- {escape(without_flags(warning))}" for warning in warnings),
    )


def _map(manifest: Manifest, address: str, config: CityConfig) -> Card:
    """Say where the map and the manifest are. The map shows homes, so a link to it is optional."""
    history = config.history()

    def full_address(path: str) -> str:
        key = history.layout.run_file(manifest.run_id, path)
        host = "" if is_s3(config.store) else f" on {socket.gethostname()}"
        return escape(history.store.address(key) + host)

    command = shlex.join(["esca", "links", address, "--map", "--run", manifest.run_id])
    summary, link = f"Map: {full_address(MAP)}", f"This prints a link to the map:\n\n    {command}"
    try:
        if config.share_links and (url := shared_link(history, manifest, MAP)):
            summary = f"[Open the map]({url}). The link works for {SHARED_LINK_HOURS} hours."
            link = f"{summary} {link}"
    except EscaError as error:
        get_run_logger().warning("The map's link could not be signed. %s", error)
    return Card(
        summary, f"- Map: {full_address(MAP)}\n- Manifest: {full_address(MANIFEST)}\n\n{link}"
    )

"""`esca check`: test every input and service that a run needs."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ...cancellation import run_cancellable
from ...distances.routers import open_router
from ...errors import EscaError, InputError
from ...ingest.roster import far_homes, read_roster
from ...ingest.sites import Sites, far_sites
from ...ingest.sources.fetching import fetch
from ...ingest.sources.files import read_file
from ...ledger.return_timer import refuse_unknowable_returns
from ...settings import FleetSource
from ...store.inputs import stored_ledger
from ...store.invitations import invited_chargers
from ...web import without_secrets
from ...wording import counted, listed
from ..config import CityConfig
from ..inputs.feeds import FeedReader
from ..inputs.summaries import InputKind, summarise
from ..messages.delivery import VARIABLES, Notice, addresses_in, channels, check_channels, send_all
from ..schedule import next_runs
from .alerts import alert_address, apprise_service, deliver
from .cluster import check_cluster
from .schedule_checks import missed_mornings, unreached_hours


class CheckResult(NamedTuple):
    subject: str
    text: str
    exit_code: int = 0
    has_warnings: bool = False


class CheckOutput(NamedTuple):
    text: str
    warnings: list[str]


def check(
    config: CityConfig, now: datetime, *, alert: bool = False, message_to: str | None = None
) -> Iterator[CheckResult]:
    """Yield the result of each check. It continues after a failure, so that all faults show."""
    files: dict[InputKind, str | None] = {
        "roster": config.chargers,
        "zones": config.zones,
        "depots": config.depots,
        "hubs": config.hubs,
        "events": config.events,
    }
    positions: list[np.ndarray] = []  # of each fleet that has been read so far
    checks: list[tuple[str, object, Callable[[], CheckOutput | str]]] = [
        *(
            (without_secrets(s.source), True, partial(_check_fleet, config, s, now, positions))
            for s in config.fleets
        ),
        *(
            (kind, path, partial(_check_file, config, kind, path, now, positions))
            for kind, path in files.items()
        ),
        ("router", config.has_router, partial(_check_router, config)),
        ("pay on return", config.pay_on == "return", partial(_check_returns, config)),
        ("cluster", config.dask_address, partial(check_cluster, str(config.dask_address))),
        ("store", True, partial(_check_store, config)),
        ("schedule", config.schedule, partial(_check_schedule, config, now)),
        ("alerts", alert or alert_address(config), partial(_check_alerts, config, alert)),
        ("messages", message_to or channels(), partial(_check_messages, config, message_to)),
    ]
    for subject, is_configured, function in checks:
        if not is_configured:
            continue
        try:
            found = run_cancellable(function, config.time_limit_minutes)
            text, warnings = (found, []) if isinstance(found, str) else found
            yield CheckResult(
                subject, " ".join([text, *warnings]).strip(), has_warnings=bool(warnings)
            )
        except EscaError as error:
            yield CheckResult(subject, str(error), error.exit_code)


def _check_fleet(
    config: CityConfig, source: FleetSource, now: datetime, positions: list[np.ndarray]
) -> CheckOutput:
    export, reader = fetch(source, config.timezone, now), FeedReader(config, config, now)
    with suppress(EscaError):  # the store has a check of its own
        history = config.history()
        if head := history.head():
            reader = replace(reader, head=head, ledger=stored_ledger(history, head.manifest))
    feed = reader.read(source, export)
    if feed.fleet and len(feed.fleet.vehicles):
        positions.append(feed.fleet.vehicles[["lat", "lon"]].to_numpy())
    counts = [
        f"{name}: {counted(n.vehicles, 'vehicle')}, {n.low_charge:,} low."
        for name, n in feed.record.operators.items()
    ]
    return CheckOutput(" ".join(counts), feed.record.warnings)


def _check_file(
    config: CityConfig,
    kind: InputKind,
    address: str | None,
    now: datetime,
    positions: list[np.ndarray],
) -> CheckOutput:
    text, warnings, table = summarise(kind, read_file(str(address)), config, now)
    if kind == "roster" and positions:
        warnings = list(dict.fromkeys(warnings + far_homes(table, np.concatenate(positions))))
    if kind in ("depots", "hubs"):
        with suppress(EscaError):  # the roster has a check of its own
            homes = read_roster(read_file(config.chargers))[0][["lat", "lon"]].to_numpy()
            warnings += far_sites(Sites(**{kind: table}), homes)
    return CheckOutput(text, warnings)


def _check_returns(config: CityConfig) -> CheckOutput:
    history = config.history()
    last = head.manifest if (head := history.head()) else None
    if config.events or invited_chargers(history, last)[0]:
        return CheckOutput("Exports or reports will show each return.", [])
    refuse_unknowable_returns(
        config, set(last.rotating_operators if last else ()), has_reports=False
    )
    warning = "Nobody reports, so this works only while the exports keep each vehicle's id."
    return CheckOutput("", [warning])


def _check_router(config: CityConfig) -> str:
    homes = read_roster(read_file(config.chargers))[0][["lat", "lon"]].to_numpy()[:10]
    with open_router(config) as router:
        snaps_m = router.tile(homes, homes).snaps[:, 2]
    if np.median(snaps_m) > config.max_snap_m:
        kind = InputError if config.streets else EscaError
        raise kind("Most homes are far from its roads. Check that it has this city's map.")
    return "It answers, and its map covers the homes."


def _check_store(config: CityConfig) -> str:
    history = config.history()
    head, store = history.head(), history.store
    folder = history.layout.run_file(f"check-{uuid.uuid4().hex}", "")
    probe = f"{folder}probe"
    store.write({probe: b"probe"})
    try:
        if not (stored := store.read(probe)) or stored.data != b"probe":
            raise EscaError(
                f"{store.address()} gives back other bytes than were written. If "
                "AWS_REQUEST_CHECKSUM_CALCULATION is set, unset it; else use another server."
            )
        store.check_swap(probe, b"probe")
        if not store.swap(probe, b"again", stored.version):
            raise EscaError(
                f"{store.address()} changes a file's ETag by itself. Use another server."
            )
    finally:
        store.delete(store.listing(folder))  # in a folder, swapping has made a lock file too
    return (
        f"{store.address()} can be written; newest run: {head.manifest.run_id if head else 'none'}."
    )


def _check_schedule(config: CityConfig, now: datetime) -> CheckOutput:
    times = next_runs(str(config.schedule), config.timezone, now, 3)
    shown = (f"{time.astimezone(ZoneInfo(config.timezone)):%a %Y-%m-%d %H:%M}" for time in times)
    warnings = missed_mornings(config, now)
    with suppress(EscaError):  # the roster has a check of its own
        warnings += unreached_hours(config, read_roster(read_file(config.chargers))[0], now)
    return CheckOutput(f"The next runs are at {', '.join(shown)} ({config.timezone}).", warnings)


def _check_messages(config: CityConfig, message_to: str | None) -> CheckOutput:
    check_channels()
    roster = read_roster(read_file(config.chargers))[0]
    addresses = addresses_in(roster)
    text = f"{len(addresses):,} of {counted(len(roster), 'charger')} can be reached."
    without = [name for name in roster["charger_id"] if name not in addresses]
    warnings = [f"The roster has no usable address for {listed(without, 30)}."] if without else []
    if not message_to:
        return CheckOutput(f"{text} --message CHARGER sends a test.", warnings)
    if message_to not in addresses:
        raise InputError(f"{config.chargers} has no charger '{message_to}' with a usable address.")
    test = Notice(message_to, f"{config.city}: a test", "This is a test. There is nothing to do.")
    if not send_all([test], addresses):
        raise EscaError(
            f"The test message could not be sent. Check {' and '.join(VARIABLES.values())}."
        )
    return CheckOutput(f"{text} A test was sent to {message_to}.", warnings)


def _check_alerts(config: CityConfig, send: bool) -> str:
    if not (address := alert_address(config)):
        raise InputError("No address is set. Set webhook_url, or the variable ESCA_WEBHOOK_URL.")
    service = apprise_service(address)
    where = service.service_name if service else "the webhook"
    if not send:
        return f"They go to {where}. --alert sends a test."
    deliver(address, config.city, "This is a test from `esca check --alert`. Nothing is wrong.")
    return f"A test was sent to {where}. See that it has arrived."

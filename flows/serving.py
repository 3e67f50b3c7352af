"""`esca serve`: it outlasts its server and its runs, and makes up for its own absence."""

import asyncio
import logging
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import StateType
from prefect.runner import Runner

from esca.cancellation import in_background
from esca.dispatch.config import CityConfig
from esca.dispatch.monitoring.alerts import send_alert
from esca.dispatch.schedule import last_due
from esca.errors import EscaError

from .recovery.run_order import LATE
from .recovery.runs import runs_of
from .recovery.watchdog import LOOK_S, Watchdog
from .registering import deployment_for, tidy_up

log = logging.getLogger("esca.serve")
RUNS_AT_ONCE = 3  # for each city: one that plans, one that waits, and a dry run
RETRY_S, ALERT_AFTER_S = 5, 60


class Service:
    def __init__(self, cities: dict[str, CityConfig]) -> None:
        self.cities, self.ids = cities, dict[str, UUID]()
        self.stopping, self.registered = threading.Event(), threading.Event()
        self.told, self.looked_at = set[str](), time.monotonic()

    def serve(self, announce: Callable[[], None]) -> None:
        """Until SIGTERM or Ctrl-C. Prefect's runner gives up when its server is away for long."""
        in_background(self._watch)
        try:
            while not self.stopping.is_set():
                try:
                    asyncio.run(self._run(announce))
                except Exception as error:
                    if not self.registered.is_set():
                        raise
                    log.warning("The runner stopped (%s), and starts again.", type(error).__name__)
                    time.sleep(RETRY_S)
        finally:
            self.stopping.set()

    async def _run(self, announce: Callable[[], None]) -> None:
        stopping = self.stopping

        class Stoppable(Runner):
            def handle_sigterm(self, *arguments: object, **options: object) -> None:
                stopping.set()
                super().handle_sigterm()

        runner = Stoppable(name="esca", limit=RUNS_AT_ONCE * len(self.cities))
        for address, config in self.cities.items():
            self.ids[address] = await runner.aadd_deployment(deployment_for(address, config))
        await asyncio.to_thread(self._take_stock)
        signal.signal(signal.SIGINT, runner.handle_sigterm)
        if not self.registered.is_set():
            announce()
        self.registered.set()
        await runner.start()

    def _take_stock(self) -> None:
        with get_client(sync_client=True) as client:
            for address, deployment in self.ids.items():
                for name in tidy_up(client, deployment, address):
                    log.warning("Paused esca/%s, an earlier name of this city.", name)
        in_background(self._catch_up)

    def _catch_up(self) -> None:
        with get_client(sync_client=True) as client:
            for address, config in self.cities.items():
                try:
                    _make_up_for_missed_run(client, self.ids[address], config)
                except Exception as error:
                    log.error(
                        "%s: a missed run was not made up for (%r).", config.city, type(error)
                    )

    def _watch(self) -> None:
        self.registered.wait()
        answered_at = time.monotonic()
        with get_client(sync_client=True) as client:
            watch = Watchdog(client, self.ids.values())
            while not self.stopping.wait(LOOK_S):
                try:
                    watch.living()
                    if time.monotonic() - self.looked_at > ALERT_AFTER_S:
                        watch.retry_failed_starts()
                        self._tell(self._held_up(client), "A run is overdue, and does not start.")
                    answered_at = time.monotonic()
                except Exception:
                    log.debug("The runs could not be looked at", exc_info=True)
                    if time.monotonic() - max(answered_at, self.looked_at) > ALERT_AFTER_S:
                        text = "The Prefect server does not answer. No run starts until it does."
                        self._tell(set(self.cities), text)

    def _held_up(self, client: SyncPrefectClient) -> set[str]:
        late = runs_of(client, self.ids.values(), [StateType.SCHEDULED], datetime.now(UTC) - LATE)
        waiting = {run.deployment_id for run in late}
        return {address for address, deployment in self.ids.items() if deployment in waiting}

    def _tell(self, troubled: set[str], text: str) -> None:
        """Each city once for as long as its trouble lasts."""
        self.told = {a for a in troubled if a in self.told or send_alert(self.cities[a], text)}
        self.looked_at = time.monotonic()


def _make_up_for_missed_run(
    client: SyncPrefectClient, deployment: UUID, config: CityConfig
) -> None:
    now = datetime.now(UTC)
    if not (due := last_due(config.schedule, config.timezone, now)):
        return
    with suppress(EscaError):  # if the store cannot say, the run will tell why
        head = config.history().head()
        if not head or head.manifest.as_of >= due:
            return
    send_alert(
        config,
        f"The plan due at {due:%Y-%m-%d %H:%M} UTC is missing, and is made now.",
    )
    # One that was under way is replaced if it has died.
    coming = runs_of(
        client, [deployment], [StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING], now
    )
    if all(run.parameters.get("dry_run") for run in coming):
        client.create_flow_run_from_deployment(
            deployment, idempotency_key=f"{deployment} due {due}"
        )

"""`esca serve`: runs the cities' deployments, watches their runs, and catches up after downtime."""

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

from .recovery.run_order import LATE_AFTER
from .recovery.runs import read_runs
from .recovery.timeouts import TIMEOUTS
from .recovery.watchdog import Watchdog
from .registering import deployment_for, reconcile_deployment

log = logging.getLogger("esca.serve")
RUNS_PER_CITY = 3  # one that plans, one that waits, and a dry run
RETRY_S, ALERT_AFTER_S = 5, 60


class Service:
    def __init__(self, cities: dict[str, CityConfig]) -> None:
        self.cities, self.deployment_ids = cities, dict[str, UUID]()
        self.stopping, self.registered = threading.Event(), threading.Event()
        self.alerted, self.checked_at = set[str](), time.monotonic()

    def serve(self, announce: Callable[[], None]) -> None:
        """Serve until SIGTERM or Ctrl-C. Restarts Prefect's runner, which quits in long outages."""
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

        class StoppableRunner(Runner):
            def handle_sigterm(self, *arguments: object, **options: object) -> None:
                stopping.set()
                super().handle_sigterm()

        runner = StoppableRunner(name="esca", limit=RUNS_PER_CITY * len(self.cities))
        for address, config in self.cities.items():
            self.deployment_ids[address] = await runner.aadd_deployment(
                deployment_for(address, config)
            )
        await asyncio.to_thread(self._reconcile)
        signal.signal(signal.SIGINT, runner.handle_sigterm)
        if not self.registered.is_set():
            announce()
        self.registered.set()
        await runner.start()

    def _reconcile(self) -> None:
        with get_client(sync_client=True) as client:
            for address, deployment in self.deployment_ids.items():
                for name in reconcile_deployment(client, deployment, address):
                    log.warning("Paused esca/%s, an earlier name of this city.", name)
        in_background(self._catch_up)

    def _catch_up(self) -> None:
        with get_client(sync_client=True) as client:
            for address, config in self.cities.items():
                try:
                    _start_missed_run(client, self.deployment_ids[address], config)
                except Exception as error:
                    log.error(
                        "%s: a missed run was not made up for (%r).", config.city, type(error)
                    )

    def _watch(self) -> None:
        """Replace dead runs, and alert when a run is overdue or the server does not answer."""
        self.registered.wait()
        answered_at = time.monotonic()
        with get_client(sync_client=True) as client:
            watchdog = Watchdog(client, self.deployment_ids.values())
            while not self.stopping.wait(TIMEOUTS.poll_interval_s):
                try:
                    watchdog.check_runs()
                    if time.monotonic() - self.checked_at > ALERT_AFTER_S:
                        watchdog.retry_failed_starts()
                        overdue = self._cities_with_overdue_runs(client)
                        self._alert_once(overdue, "A run is overdue, and does not start.")
                    answered_at = time.monotonic()
                except Exception:
                    log.debug("The runs could not be looked at", exc_info=True)
                    if time.monotonic() - max(answered_at, self.checked_at) > ALERT_AFTER_S:
                        text = "The Prefect server does not answer. No run starts until it does."
                        self._alert_once(set(self.cities), text)

    def _cities_with_overdue_runs(self, client: SyncPrefectClient) -> set[str]:
        due_by = datetime.now(UTC) - LATE_AFTER
        late = read_runs(client, self.deployment_ids.values(), [StateType.SCHEDULED], due_by)
        waiting = {run.deployment_id for run in late}
        return {
            address for address, deployment in self.deployment_ids.items() if deployment in waiting
        }

    def _alert_once(self, addresses: set[str], text: str) -> None:
        """Alert these cities, except those that have been alerted since their problem began."""
        self.alerted = {
            a for a in addresses if a in self.alerted or send_alert(self.cities[a], text)
        }
        self.checked_at = time.monotonic()


def _start_missed_run(client: SyncPrefectClient, deployment: UUID, config: CityConfig) -> None:
    """Alert and start a run if the newest plan is older than the last scheduled time."""
    now = datetime.now(UTC)
    if not (due := last_due(config.schedule, config.timezone, now)):
        return
    with suppress(EscaError):  # if the store cannot be read, the run will report why
        head = config.history().head()
        if not head or head.manifest.as_of >= due:
            return
    send_alert(
        config,
        f"The plan due at {due:%Y-%m-%d %H:%M} UTC is missing, and is made now.",
    )
    # An active run needs no second one: if it has died, the watchdog replaces it.
    due_runs = read_runs(
        client, [deployment], [StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING], now
    )
    if all(run.parameters.get("dry_run") for run in due_runs):
        client.create_flow_run_from_deployment(
            deployment, idempotency_key=f"{deployment} due {due}"
        )

"""`esca serve`: runs the cities' deployments and the portal, and keeps watch over both."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.runner import Runner

from esca.cancellation import in_background
from esca.dispatch.config import CityConfig
from esca.dispatch.monitoring.alerts import send_alert, what_chargers_have

from .recovery.pausing import pause_until_registered
from .recovery.runs import is_dry_run, read_runs
from .recovery.schedules import ScheduleMonitor, start_missed_run
from .recovery.timeouts import TIMEOUTS
from .recovery.watchdog import Watchdog
from .registering import deployment_for, finish_registering

log = logging.getLogger("esca.serve")
RUNS_PER_CITY = 3  # one that plans, one that waits, and a dry run
RETRY_S, STEADY_AFTER_S, SERVER_WAIT_S = 5, 600, 15


class Service:
    def __init__(self, cities: dict[str, CityConfig]) -> None:
        self.cities, self.by_deployment = cities, dict[UUID, CityConfig]()
        self.stopping, self.registered = threading.Event(), threading.Event()

    def serve(self, announce: Callable[[], None]) -> None:
        """Serve until SIGTERM or Ctrl-C."""
        in_background(self._watch)
        # On the main thread, Prefect's runner would take over SIGTERM.
        runner = in_background(partial(self._keep_runner_going, announce))
        try:
            runner.result()
        except KeyboardInterrupt:
            if self.registered.is_set():
                self._shut_down(runner.result)
        finally:
            self.stopping.set()

    def _keep_runner_going(self, announce: Callable[[], None]) -> None:
        """Run Prefect's runner, and restart it when it quits, as it does in a long outage."""
        while not self.stopping.is_set():
            try:
                asyncio.run(self._run(announce))
            except Exception as error:
                if not self.registered.is_set():
                    raise
                log.warning("The runner stopped (%s), and starts again.", type(error).__name__)
                self.stopping.wait(RETRY_S)

    async def _run(self, announce: Callable[[], None]) -> None:
        limit = RUNS_PER_CITY * len(self.cities)
        runner = Runner(name="esca", limit=limit, pause_on_shutdown=False)
        with get_client(sync_client=True) as client:
            for address, config in self.cities.items():
                deployment = await runner.aadd_deployment(deployment_for(client, address, config))
                self.by_deployment[deployment] = config
                for name in finish_registering(client, deployment, address):
                    log.warning("Paused esca/%s, an earlier name of this city.", name)
        in_background(self._catch_up)
        if not self.registered.is_set():
            self.registered.set()
            announce()
        polling = asyncio.create_task(runner.start())
        while not polling.done():
            if self.stopping.is_set() and runner.started:
                await runner.astop()
            await asyncio.wait([polling], timeout=0.2)
        polling.result()

    def _catch_up(self) -> None:
        with get_client(sync_client=True) as client:
            for deployment, config in self.by_deployment.items():
                try:
                    start_missed_run(client, deployment, config)
                except Exception as error:
                    log.error(
                        "%s: a missed run was not made up for (%r).", config.city, type(error)
                    )

    def _watch(self) -> None:
        self.registered.wait()
        with get_client(sync_client=True) as client:
            watchdog = Watchdog(client, self.by_deployment)
            schedules = ScheduleMonitor(client, self.by_deployment)
            while not self.stopping.wait(TIMEOUTS.poll_interval_s):
                try:
                    watchdog.check_runs()
                    watchdog.review_ended_runs()
                    schedules.check()
                except Exception:
                    log.debug("The runs could not be looked at", exc_info=True)
                    schedules.note_no_answer()

    def _shut_down(self, wait_for_runner: Callable[[], None]) -> None:
        """Pause the deployments, stop the runs, and alert about each run that is left undone."""
        with get_client(sync_client=True) as client:
            pausing = in_background(partial(self._pause, client))
            try:
                unfinished = pausing.result(SERVER_WAIT_S)
            except Exception:
                log.warning("The Prefect server does not answer, so nothing was paused.")
                for config in self.cities.values():
                    send_alert(config, "esca serve was stopped, and any run with it.")
                unfinished = []
            self.stopping.set()
            wait_for_runner()
            if unfinished:
                Watchdog(client, self.by_deployment).review_ended_runs()
            for run in unfinished:
                self._alert_if_undone(client.read_flow_run(run.id))

    def _pause(self, client: SyncPrefectClient) -> list[FlowRun]:
        """Pause the deployments, and return the runs that are due and have not ended."""
        for deployment in self.by_deployment:
            pause_until_registered(client, client.read_deployment(deployment))
        waiting = read_runs(client, self.by_deployment, [StateType.SCHEDULED], datetime.now(UTC))
        active = read_runs(client, self.by_deployment, [StateType.PENDING, StateType.RUNNING])
        # A scheduled run that has not begun is made up for at the next start.
        asked_for = [run for run in waiting if not run.auto_scheduled]
        return [run for run in asked_for + active if not is_dry_run(run)]

    def _alert_if_undone(self, run: FlowRun) -> None:
        if run.state_type in (StateType.COMPLETED, StateType.FAILED) or not run.deployment_id:
            return
        config = self.by_deployment[run.deployment_id]
        fate = "It starts when esca serve is back."
        if run.state_type != StateType.SCHEDULED:
            fate = "Start it again when esca serve is back."
        text = f"esca serve was stopped before the run {run.name} published. {fate}"
        send_alert(config, f"{text} {what_chargers_have(config)}")


def keep_portal_going(run_portal: Callable[[], None], configs: Sequence[CityConfig]) -> None:
    """Run the portal, and restart it whenever it stops. A series of failures gives one alert."""
    failed_at = -float("inf")
    while True:
        try:
            run_portal()
            cause = "for no known reason"
        except (Exception, SystemExit) as error:  # uvicorn exits if it cannot start
            cause = f"with {type(error).__name__}"  # its message could hold a link's secret
        text = f"The portal stopped {cause}, and is being started again."
        log.error("%s", text)
        if time.monotonic() - failed_at > STEADY_AFTER_S:
            for config in configs:
                send_alert(config, text)
        failed_at = time.monotonic()
        time.sleep(RETRY_S)

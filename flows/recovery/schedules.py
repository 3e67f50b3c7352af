"""What `esca serve` does when a scheduled plan is not made: it alerts, and catches up."""

import logging
import time
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import StateType
from prefect.client.schemas.responses import DeploymentResponse

from esca.dispatch.config import CityConfig
from esca.dispatch.monitoring.alerts import send_alert
from esca.dispatch.schedule import last_due
from esca.errors import EscaError
from esca.wording import in_utc

from .run_order import LATE_AFTER
from .runs import is_dry_run, read_runs
from .timeouts import TIMEOUTS

log = logging.getLogger("esca.serve")
OVERDUE = "A run is overdue, and does not start."
SWITCHED_OFF = "A plan was due, but the deployment is paused or its schedule is switched off."
NO_SERVER = "The Prefect server does not answer. No run starts until it does."


def is_switched_off(deployment: DeploymentResponse) -> bool:
    return deployment.paused or not any(one.active for one in deployment.schedules)


class ScheduleMonitor:
    """Alerts once for each spell in which a city's scheduled runs do not start."""

    def __init__(self, client: SyncPrefectClient, cities: dict[UUID, CityConfig]) -> None:
        self.client, self.cities = client, cities
        self._alerted = set[tuple[UUID, str]]()
        self._last_on = dict.fromkeys(cities, datetime.now(UTC))
        self._checked_at = self._answered_at = time.monotonic()

    def check(self) -> None:
        self._answered_at = time.monotonic()
        if time.monotonic() - self._checked_at < TIMEOUTS.alert_interval_s:
            return
        now = datetime.now(UTC)
        late = read_runs(self.client, self.cities, [StateType.SCHEDULED], now - LATE_AFTER)
        problems = {(run.deployment_id, OVERDUE) for run in late if run.deployment_id}
        # Pausing deletes the scheduled runs, so none of them can be overdue.
        for deployment, config in self.cities.items():
            if not (due := last_due(config.schedule, config.timezone, now)):
                continue
            if not is_switched_off(self.client.read_deployment(deployment)):
                self._last_on[deployment] = now
            elif due > self._last_on[deployment]:
                problems.add((deployment, SWITCHED_OFF))
        self._alert_once(problems)

    def note_no_answer(self) -> None:
        if time.monotonic() - max(self._answered_at, self._checked_at) > TIMEOUTS.alert_interval_s:
            self._alert_once({(deployment, NO_SERVER) for deployment in self.cities})

    def _alert_once(self, problems: Collection[tuple[UUID, str]]) -> None:
        self._alerted = {
            (deployment, text)
            for deployment, text in problems
            if (deployment, text) in self._alerted or send_alert(self.cities[deployment], text)
        }
        self._checked_at = time.monotonic()


def start_missed_run(client: SyncPrefectClient, deployment: UUID, config: CityConfig) -> None:
    """Alert and start a run if the newest plan is older than the last scheduled time."""
    now = datetime.now(UTC)
    if not (due := last_due(config.schedule, config.timezone, now)):
        return
    if is_switched_off(client.read_deployment(deployment)):
        log.warning("%s is paused or switched off in the UI, and stays so.", config.city)
        return
    with suppress(EscaError):  # if the store cannot be read, the run will report why
        head = config.history().head()
        if not head or head.manifest.as_of >= due:
            return
    send_alert(config, f"The plan due at {in_utc(due)} is missing, and is made now.")
    # An active run needs no second one: if it has died, the watchdog replaces it.
    due_runs = read_runs(
        client, [deployment], [StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING], now
    )
    if all(map(is_dry_run, due_runs)):
        client.create_flow_run_from_deployment(
            deployment, idempotency_key=f"{deployment} due {due}"
        )

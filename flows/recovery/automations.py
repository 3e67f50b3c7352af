"""Recovery in a work pool, which has no long-lived esca process that could run a watchdog.

The server's automations start the recovery flow when a run falls silent, crashes or is cancelled.
"""

from datetime import timedelta
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.events.schemas.automations import AutomationCore

from .heartbeat import HEARTBEAT_EVENT
from .timeouts import TIMEOUTS

ACTIVE = "Submitting", "Pending", "InfrastructurePending", "Running", "Cancelling"
CUT_SHORT = "Crashed", "Cancelled"
ENDED = "Completed", "Partial", "Unchanged", "DryRun", "Failed", "Refused", "Skipped", *CUT_SHORT


def register_automations(
    client: SyncPrefectClient, city: str, deployment: UUID, recovery: UUID
) -> None:
    alive = {HEARTBEAT_EVENT, *_events(ACTIVE)}
    triggers: dict[str, dict[str, Any]] = {
        f"esca: look for dead runs of {city}": {
            "posture": "Proactive",
            "after": alive,
            "expect": alive | _events(ENDED),
            "within": timedelta(seconds=TIMEOUTS.automation_silence_s),
        },
        f"esca: review crashed and cancelled runs of {city}": {
            "posture": "Reactive",
            "expect": _events(CUT_SHORT),
        },
    }
    of_each_run = {
        "type": "event",
        "match_related": {"prefect.resource.id": f"prefect.deployment.{deployment}"},
        "for_each": {"prefect.resource.id"},
        "threshold": 1,
    }
    action = {"type": "run-deployment", "source": "selected", "deployment_id": recovery}
    for name, trigger in triggers.items():
        automation = AutomationCore.model_validate(
            {"name": name, "trigger": of_each_run | trigger, "actions": [action]}
        )
        if existing := client.read_automations_by_name(name):
            client.update_automation(existing[0].id, automation)
        else:
            client.create_automation(automation)


def _events(states: tuple[str, ...]) -> set[str]:
    return {f"prefect.flow-run.{state}" for state in states}

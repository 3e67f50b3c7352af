"""Tells a user's pause of a deployment, which lasts, from esca's own, which a restart ends."""

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.client.schemas.responses import DeploymentResponse
from prefect.exceptions import ObjectNotFound

PAUSED_TAG, VERSION_PREFIX = "paused-by-esca", "esca "


def find_deployment(client: SyncPrefectClient, name: str) -> DeploymentResponse | None:
    try:
        return client.read_deployment_by_name(name)
    except ObjectNotFound:
        return None


def pause_until_registered(client: SyncPrefectClient, deployment: DeploymentResponse) -> None:
    """Pause a deployment until `esca serve` or `esca deploy` registers it again."""
    if not deployment.paused:
        tags = sorted({*deployment.tags, PAUSED_TAG})
        client.update_deployment(deployment.id, DeploymentUpdate(tags=tags))
        client.pause_deployment(deployment.id)


def is_paused_by_user(deployment: DeploymentResponse) -> bool:
    # Releases before 0.3 did not set this version, and paused without the tag.
    tags_its_pauses = (deployment.version or "").startswith(VERSION_PREFIX)
    return deployment.paused and tags_its_pauses and PAUSED_TAG not in deployment.tags

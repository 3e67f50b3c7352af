"""Run the portal with uvicorn. URLs contain secrets, so requests are not logged."""

import socket
from collections.abc import Sequence

import uvicorn

from ..dispatch.config import CityConfig
from ..errors import InputError
from .addresses import port_for
from .app import make_app

KEEP_ALIVE_S = 75


class PortalServer:
    def __init__(self, configs: Sequence[CityConfig], host: str, port: int | None) -> None:
        """Bind the port at once, so that a clash is reported before anything else starts."""
        port, self.app = port or port_for(configs[0]), make_app(configs)
        self.address = f"http://{host}:{port}"
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self.socket = socket.create_server((host, port), family=family, backlog=2048)
        except OSError as error:
            raise InputError(
                f"The portal cannot listen at {self.address}: {error.strerror}. Give another port."
            ) from None

    def run(self) -> None:
        config = uvicorn.Config(
            self.app,
            access_log=False,
            log_config=None,
            server_header=False,
            ws="none",
            timeout_keep_alive=KEEP_ALIVE_S,
            timeout_graceful_shutdown=3,
        )
        uvicorn.Server(config).run([self.socket.dup()])  # uvicorn closes the one that it gets

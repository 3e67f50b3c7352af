"""Zone tasks on a Dask cluster."""

from typing import Self

from prefect_dask import DaskTaskRunner

from esca.errors import Unavailable

WORKER_WAIT_S = 120


class ClusterRunner(DaskTaskRunner):
    def __enter__(self) -> Self:
        """Without a worker, Dask would wait for ever, and the city's next runs behind it."""
        super().__enter__()
        try:
            self.client.wait_for_workers(1, timeout=WORKER_WAIT_S)
        except OSError as error:
            super().__exit__(type(error), error, None)
            raise Unavailable(
                f"No Dask scheduler with a worker answers at {self.address}. "
                "Start them, or remove dask_address."
            ) from None
        return self

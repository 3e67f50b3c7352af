"""The health check of a Dask cluster."""

import logging
import warnings
from importlib.metadata import PackageNotFoundError, version

from ...errors import EscaError, InputError, Unavailable
from ...wording import counted

CONNECT_S = 10


def check_cluster(address: str, worker_wait_s: float = CONNECT_S) -> str:
    """Check that the cluster has a worker and this release of esca, and describe it.

    Dask itself would wait for ever for a worker, and report a missing esca in a long traceback.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError("dask_address needs the dask extra. Install esca as '.[dask]'.") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Client(address, timeout=CONNECT_S, set_as_default=False) as client,
        ):
            client.wait_for_workers(1, timeout=worker_wait_s)
            workers = client.run(version, "esca")
            releases = {*workers.values(), client.run_on_scheduler(version, "esca")}
    except PackageNotFoundError:
        releases = set()
    except OSError:
        raise Unavailable(
            f"No Dask scheduler with a worker answers at {address}. "
            "Start them, or remove dask_address."
        ) from None
    except ValueError:
        raise InputError("dask_address is wrong. Write it as tcp://scheduler:8786.") from None
    if releases != {version("esca")}:
        raise EscaError(
            f"The Dask cluster at {address} lacks esca {version('esca')}. Install that release, "
            "with its dask extra, for the scheduler and for every worker."
        )
    return f"It has {counted(len(workers), 'worker')}, and this release of esca."

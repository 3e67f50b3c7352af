"""How quickly a dead or missing run is noticed."""

import json
import os
from typing import NamedTuple

OVERRIDE_VARIABLE = "_ESCA_TEST_TIMEOUTS"
"""Fields of Timeouts as JSON, by which tests shorten them in subprocesses. Not a user's setting."""


class Timeouts(NamedTuple):
    heartbeat_interval_s: float = 3
    poll_interval_s: float = 2
    max_poll_gap_s: float = 15  # after a longer gap between polls, silence is timed afresh
    max_silence_s: float = 25  # a running run with no heartbeat for longer is dead
    max_pending_s: float = 70  # a run that is pending for longer is dead
    max_provisioning_s: float = 900  # but a pod may have to wait for a node, or for its image
    hook_wait_s: float = 15  # a crash that no hook has reported by then, a watchdog reports
    alert_interval_s: float = 60  # how often `esca serve` looks for plans that were not made
    automation_silence_s: float = 40  # in a work pool, the server then starts the recovery flow


TIMEOUTS = Timeouts(**json.loads(os.environ.get(OVERRIDE_VARIABLE, "{}")))

import threading

import pytest

from esca.cancellation import map_on_threads


@pytest.mark.parametrize(
    ("jobs", "threads", "directly"), [(3, 1, True), (1, 4, True), (3, 2, False)]
)
def test_one_thread_or_one_job_needs_no_pool(jobs, threads, directly):
    caller = threading.get_ident()
    results = map_on_threads(
        lambda job: (job, threading.get_ident() == caller), iter(range(jobs)), threads
    )
    assert results == [(job, directly) for job in range(jobs)]

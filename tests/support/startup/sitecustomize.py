"""Makes the Python processes that tests start collect garbage less often, and not at exit.

tests/conftest.py puts this folder on PYTHONPATH. It saves a sixth of each import of Prefect.
"""

import atexit
import gc
import os

if threshold := os.environ.get("TEST_GC_THRESHOLD"):
    gc.set_threshold(int(threshold))
    atexit.register(gc.freeze)

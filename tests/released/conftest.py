import tarfile
from pathlib import Path

import pytest


@pytest.fixture
def released(tmp_path):
    """What esca 0.1.0 wrote in /srv/esca: two runs in `out`, and `esca plan --out tonight`.

    At 22:00 UTC, c0 holds a0 by its report and a1 because that left the export, and is still
    promised a2 and a3. c1 is promised b2 and b3, has reported b0 missing, and has declined b1.
    """
    with tarfile.open(Path(__file__).with_name("city.tar.gz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path

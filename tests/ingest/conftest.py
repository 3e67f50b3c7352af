import json

import pytest

from esca.dispatch.inputs.feeds import read_once
from esca.settings import FleetSource, PlanSettings


@pytest.fixture
def read(tmp_path):
    """Read bytes, text or JSON as an export. Returns the fleet."""

    def read(content, name="zip.csv", timezone="UTC", **source):
        content = content if isinstance(content, bytes | str) else json.dumps(content)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        source = FleetSource(source=str(tmp_path / name), **source)
        return read_once(source, PlanSettings(timezone=timezone)).fleet

    return read

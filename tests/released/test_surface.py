"""Nothing that a release offered to users' programs is gone."""

import pytest

from tests.released.releases import RELEASES, V0_2
from tests.released.surface import outputs, surface


def lines_lost(path, current):
    released = path.read_text(encoding="utf-8").splitlines()
    assert len(released) > 200
    return sorted(set(released) - set(current))


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.version)
def test_every_released_command_flag_key_and_name_is_still_there(release):
    assert lines_lost(release.path("surface.txt"), surface()) == []


def test_every_released_json_key_and_column_is_still_there(tmp_path):
    assert lines_lost(V0_2.path("outputs.txt"), outputs(tmp_path)) == []

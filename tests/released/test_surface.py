from pathlib import Path

from tests.released.surface import surface


def test_every_released_command_flag_key_and_name_is_still_there():
    released = Path(__file__).with_name("surface.txt").read_text().splitlines()
    assert len(released) > 200
    assert sorted(set(released) - set(surface())) == []

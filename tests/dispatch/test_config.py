import pytest

from esca import InputError
from esca.dispatch.config import load_config

TOP, FLEET = 'city = "Köln"\nchargers = "crew.csv"\n', '[[fleets]]\nsource = "in/*.csv"\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_saved_on_windows_is_read_and_paths_start_from_its_folder(tmp_path, encoding):
    path = tmp_path / "a[1]" / "city.toml"
    path.parent.mkdir()
    path.write_bytes(
        (TOP + "zones = 'maps\\z.json'\n" + FLEET).replace("\n", "\r\n").encode(encoding)
    )
    config = load_config(str(path))
    assert (config.city, config.zones) == ("Köln", str(path.parent / "maps/z.json"))
    assert config.fleets[0].source == f"{tmp_path}/a[[]1]/in/*.csv"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOP + "treshold_pct = 20\n" + FLEET, "Did you mean 'threshold_pct'"),
        (TOP + FLEET + "max_range = 45\n", r"fleets\[1\].max_range'. Did you mean 'max_range_km'"),
        (TOP + FLEET + "threshold_pct = 20\n", "move it above"),
        (TOP + "max_range_km = 45\n" + FLEET, "move it under"),
        (TOP + FLEET + "columns.batery = 'x'\n", "Did you mean 'battery'"),
        (TOP + "threshold_pct = 130\n" + FLEET, "threshold_pct.* 100"),
        (TOP + "timezone = 'CEST/x'\n" + FLEET, "not a time zone"),
        (TOP + "schedule = 'nightly'\n" + FLEET, "cron"),
        (TOP.replace("Köln", "../up") + FLEET, "cannot name a city"),
        (TOP, "'fleets' is missing"),
        (TOP + "zones = \n", "line 3"),
    ],
)
def test_a_wrong_config_names_file_key_and_remedy(tmp_path, text, message):
    (tmp_path / "city.toml").write_text(text)
    with pytest.raises(InputError, match=f"city.toml: .*{message}"):
        load_config(str(tmp_path / "city.toml"))

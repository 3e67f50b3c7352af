"""Generate the city of `esca demo`."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from ..ingest.file import base_name
from ..store.backends.folder import FolderStore
from ..store.history import History
from ..store.safe_overwrite import overwrite_safely

DEMO_CONFIG = """\
city = "demo"
timezone = "America/Indiana/Indianapolis"
store = ".."
chargers = "chargers.csv"
zones = "zones.geojson"
pay_per_scooter = 4.5
currency = "$"

[[fleets]]
source = "fleet.csv"
operator = "zippy"
"""
DEMO_CENTRE = np.array([39.7684, -86.1581])
DEGREES_PER_KM = np.array([0.008993, 0.0117])
DEMO_ZONES = {  # km north and east of the centre, and the share of the fleet
    "Old Town": (0, 0, 0.3),
    "University": (2.2, -1.6, 0.2),
    "Parkside": (2.6, 2.2, 0.15),
    "Market": (-0.6, 3.2, 0.12),
    "Southgate": (-2.8, 0.4, 0.13),
    "Mill Quarter": (-1.0, -3.0, 0.1),
}


def write_demo_city(
    store: Path,
    vehicles: int = 900,
    chargers: int = 50,
    *,
    mixed: bool = False,
    taken: Sequence[str] = (),
) -> Path:
    """Write a random fleet, roster and zones under the store, and return the config's path."""
    rng = np.random.default_rng(7)
    hubs = np.array(list(DEMO_ZONES.values()))
    km = hubs[rng.choice(len(hubs), vehicles, p=hubs[:, 2]), :2] + rng.normal(
        0, 0.75, (vehicles, 2)
    )
    fleet = _to_lat_lon(km).assign(
        vehicle_id=[f"Z{number}" for number in 1000 + rng.permutation(9000)[:vehicles]],
        battery_pct=(100 * rng.beta(1.7, 1.5, vehicles)).round().astype(int),
        last_seen=int(datetime.now(UTC).timestamp()) - rng.integers(30, 1800, vehicles),
    )
    roster = _to_lat_lon(rng.normal(0, 2.0, (chargers, 2)))
    roster.insert(0, "charger_id", [f"c{number:02}" for number in range(1, chargers + 1)])
    fleet = fleet[~fleet["vehicle_id"].isin(taken)]
    files = {
        "demo.toml": DEMO_CONFIG,
        "fleet.csv": fleet.to_csv(index=False),
        "chargers.csv": roster.to_csv(index=False),
        "zones.geojson": json.dumps(_demo_zones(hubs[:, :2])),
    }
    files |= _mixed_city_files(fleet, roster, rng) if mixed else {}
    # Release 0.1 kept no record of these files, but its manifest has their checksums.
    head = History.at(store, "demo").head()
    read = [record for record in head.manifest.inputs if record.sha256] if head else []
    overwrite_safely(
        FolderStore(str(store / "demo-city")),
        {name: text.encode() for name, text in files.items()},
        [(base_name(record.source), str(record.sha256)) for record in read],
    )
    return store / "demo-city" / "demo.toml"


def _mixed_city_files(
    fleet: pd.DataFrame, roster: pd.DataFrame, rng: np.random.Generator
) -> dict[str, str]:
    """Return the files of `--mixed`: two in three scooters are swappable, with two crews."""
    is_crew = roster.index < 2
    crews = {"job": "swap", "capacity": "20", "max_minutes": "240"}
    roster = roster.assign(**{name: np.where(is_crew, value, "") for name, value in crews.items()})
    hubs = _to_lat_lon(rng.normal(0, 1.8, (120, 2))).assign(places=rng.integers(3, 5, 120))
    sites = 'depots = "depots.csv"\nhubs = "hubs.csv"\npay_per_swap = 1.5\n'
    return {
        "demo.toml": sites + DEMO_CONFIG,
        "fleet.csv": fleet.assign(swappable=fleet.index % 3 > 0).to_csv(index=False),
        "chargers.csv": roster.to_csv(index=False),
        "depots.csv": _to_lat_lon(np.array([[1.2, -0.6], [-0.8, 1.5]]))
        .assign(depot_id=["north", "east"])
        .to_csv(index=False),
        "hubs.csv": hubs.assign(hub_id=[f"h{number}" for number in hubs.index]).to_csv(index=False),
    }


def publish_earlier_run(store: Path, config: Path) -> None:
    """Publish an earlier run, then remove every second charger's scooters from the export."""
    from ..dispatch.pipeline import run

    tours = [tour for tour in run(config, fresh=True, effort=0.1).tours if tour.job == "collect"]
    write_demo_city(store, mixed=True, taken=[s.vehicle_id for t in tours[::2] for s in t.stops])


def _to_lat_lon(km: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame((DEMO_CENTRE + km * DEGREES_PER_KM).round(6), columns=["lat", "lon"])


def _demo_zones(hubs_km: np.ndarray) -> dict[str, object]:
    import shapely

    limits = shapely.Point(0, 0).buffer(5.5, quad_segs=3)
    cells = shapely.voronoi_polygons(shapely.MultiPoint(hubs_km), extend_to=limits, ordered=True)
    shapes = shapely.transform(
        shapely.intersection(shapely.get_parts(cells), limits),
        lambda km: _to_lat_lon(km).to_numpy()[:, ::-1],
    )
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in zip(DEMO_ZONES, shapes, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}

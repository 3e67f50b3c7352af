"""The keys of a city's files in a store."""

import re
from dataclasses import dataclass
from datetime import datetime

from ..errors import InputError
from ..manifest.files import MANIFEST, sha256

CITY_NAME = r"\w(?:[\w .,'()-]{0,60}[\w)])?"

RUN_ID = r"\d{8}T\d{6}Z-\w+"
RUN_FILE = (
    r"manifest\.json|stops\.csv|tours\.geojson|probe|\.lock|(stops|unassigned|outcomes)\.parquet"
    r"|private/((manifest|erased)\.json|map\.html|(overdue|lost|disputed|not_returned)\.csv)"
    r"|private/chargers/[a-z0-9_-]+\.(html|gpx)"
    r"|private/inputs/((roster|events|vehicles_before|depots|hubs)\.parquet"
    r"|(request|ledger|ledger_before|recalled|paths)\.json|zones\.geojson|roads\.npz)"
)
MANIFEST_COPY = f"private/{MANIFEST}"
DATED_FILE = r"date=\d{4}-\d\d-\d\d/[0-9a-f]{16}(\.parquet|-[\w.-]*)"


@dataclass(frozen=True)
class Layout:
    city: str

    def __post_init__(self) -> None:
        if not re.fullmatch(CITY_NAME, self.city):
            raise InputError(
                f"{self.city!r} cannot name a city. Use letters, digits, spaces and -."
            )

    @property
    def latest(self) -> str:
        return f"manifests/{self.city}/latest.json"

    @property
    def pruned(self) -> str:
        return f"manifests/{self.city}/pruned.txt"

    @property
    def runs(self) -> str:
        return f"manifests/{self.city}/runs/"

    @property
    def outcomes(self) -> str:
        return f"manifests/{self.city}/outcomes/"

    @property
    def rulings(self) -> str:
        return f"manifests/{self.city}/private/rulings/"

    @property
    def inbox(self) -> str:
        return f"manifests/{self.city}/private/inbox/"

    @property
    def invitations(self) -> str:
        return f"manifests/{self.city}/private/links.json"

    @property
    def invited(self) -> str:
        return f"manifests/{self.city}/private/invited.json"

    @property
    def told(self) -> str:
        return f"manifests/{self.city}/private/told.json"

    @property
    def set_aside(self) -> str:
        return f"manifests/{self.city}/private/set-aside/"

    @property
    def sealed(self) -> str:
        return f"manifests/{self.city}/private/sealed/"

    @property
    def index(self) -> str:
        return f"manifests/{self.city}/private/index/root.json"

    @property
    def index_pages(self) -> str:
        return f"manifests/{self.city}/private/index/pages/"

    @property
    def feed_states(self) -> str:
        return f"manifests/{self.city}/private/feeds/"

    def index_page(self, checksum: str) -> str:
        return f"{self.index_pages}{checksum[:16]}.json"

    def feed_state(self, digest: str) -> str:
        return f"{self.feed_states}{digest}.json"

    def ruling(self, name: str) -> str:
        return f"{self.rulings}{name}.json"

    def sealed_outcomes(self, run_id: str) -> str:
        """Return the key to which `prune` moves a run's outcomes."""
        return f"{self.sealed}{run_id}.parquet"

    def outcome_file(self, recorded_by: str) -> str:
        return f"{self.outcomes}{recorded_by}.parquet"

    def run_file(self, run_id: str, path: str = MANIFEST) -> str:
        return f"{self.runs}{run_id}/{path}"

    def history(self, kind: str) -> str:
        """Return the prefix of the city's files of one `kind`: raw, fleet or rejects."""
        return f"{kind}/city={self.city}/"

    def dated(self, kind: str, time: datetime, data: bytes, suffix: str) -> str:
        """Return a content-addressed key, so that a retry writes the same file again."""
        return f"{self.history(kind)}date={time:%Y-%m-%d}/{sha256(data)[:16]}{suffix}"

    def is_own_key(self, key: str) -> bool:
        """Return whether a run could have written this key. Other files are not esca's."""
        city = re.escape(self.city)
        in_run = rf"manifests/{city}/runs/({RUN_ID}|check-[0-9a-f]+)/({RUN_FILE})"
        return bool(re.fullmatch(rf"{in_run}|(raw|fleet|rejects)/city={city}/{DATED_FILE}", key))

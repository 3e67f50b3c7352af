"""The record of what each charger has been told, so that no message is lost or sent twice."""

from pydantic import AwareDatetime, BaseModel

from ..errors import Unavailable
from .checksums import checksummed_json, parse_checksummed
from .history import History

TRIES = 20


class Told(BaseModel):
    stop_ids: list[str]
    """The stops of the tour in the charger's last message."""
    since: AwareDatetime
    """The time of the run that first told them of this tour."""
    start_after: AwareDatetime | None = None
    until: AwareDatetime | None = None
    """The times that the last message gave."""


class _Contents(BaseModel):
    sender: str = ""
    """The process that began sending last. Any other stops, so that the two do not overlap."""
    chargers: dict[str, Told] = {}


class ToldRecord:
    """If its file is lost or damaged, the record starts empty, and open tours are told again."""

    def __init__(self, history: History) -> None:
        self.history = history
        self._load()

    @property
    def chargers(self) -> dict[str, Told]:
        return self._contents.chargers

    @property
    def sender(self) -> str:
        return self._contents.sender

    def save(self, changes: dict[str, Told | None], sender: str | None = None) -> None:
        """Store the changes beside whatever others have stored. None removes a charger."""
        for _ in range(TRIES):
            kept = {name: told for name, told in (self.chargers | changes).items() if told}
            contents = _Contents(sender=sender or self.sender, chargers=kept)
            data = checksummed_json(contents)
            is_saved = self.history.store.swap(self.history.layout.told, data, self._version)
            self._load()
            if is_saved:
                return
        raise Unavailable("Others keep writing the record of sent messages. Try again.")

    def _load(self) -> None:
        key = self.history.layout.told
        stored = self.history.store.read(key)
        contents = parse_checksummed(_Contents, stored.data) if stored else _Contents()
        self.fault = "" if contents else self.history.damaged(key, "is damaged").fault
        if self.fault:
            self.history.warn(f"{self.fault} Chargers may be told of their tours again.")
        self._contents, self._version = contents or _Contents(), stored.version if stored else None

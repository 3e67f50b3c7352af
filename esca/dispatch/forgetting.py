"""`esca forget`: erase a former charger's home and name from every run's private files."""

from collections import defaultdict
from collections.abc import Callable

from ..errors import InputError
from ..ledger.model import Position
from ..ledger.spelling import IdIndex
from ..manifest.files import MAP, charger_file, sha256
from ..manifest.model import Manifest
from ..pages.attention import attention_lists
from ..pages.citymap import map_page
from ..store import invitations, redacting
from ..store.checksums import checksummed_json
from ..store.erasures import ERASED, read_erasure
from ..store.history import History
from ..store.inputs import (
    LEDGER,
    LEDGER_BEFORE,
    PATHS,
    ROADS,
    ROSTER,
    VEHICLES_BEFORE,
    stored_ledger,
    stored_map,
)
from ..store.redacting import NOWHERE, Leaver
from ..wording import counted
from .config import CityConfig
from .inputs.local_files import read_local_files

PLACEHOLDER = b"Erased by esca forget.\n"
# The files that tell the home come last, so that an interrupted erasure can find it again.
REDACTORS: dict[str, Callable[[bytes, Leaver], bytes]] = {
    PATHS: redacting.redacted_paths,
    VEHICLES_BEFORE: redacting.redacted_vehicles,
    "private/overdue.csv": redacting.redacted_overdue,
    LEDGER_BEFORE: redacting.redacted_ledger,
    LEDGER: redacting.redacted_ledger,
    ROSTER: redacting.redacted_roster,
}


def forget(config: CityConfig, charger_id: str) -> int:
    """Erase the charger, and return the number of files rewritten. It is safe to repeat."""
    history = config.history()
    _refuse_if_still_working(config, history, charger_id)
    runs = _run_folders(history)
    homes = {home for run in runs for home in run.homes_of(charger_id)}
    if not homes:
        raise InputError(f"No run of {config.city} has a charger '{charger_id}'. Check the id.")
    if charger_id in invitations.read_invitations(history)[0].chargers:
        invitations.revoke(history, {charger_id})
    leaver, done, rewritten = Leaver(charger_id, sorted(homes - {NOWHERE})), set[str](), 0
    # A run that is published meanwhile copies the home from the ledger before it.
    while runs := [run for run in runs if run.folder not in done]:
        rewritten += sum(run.erase(leaver) for run in runs)
        done, runs = done | {run.folder for run in runs}, _run_folders(history)
    return rewritten


def _refuse_if_still_working(config: CityConfig, history: History, charger_id: str) -> None:
    roster = read_local_files(config, config.chargers, None).roster
    if IdIndex((name, name) for name in roster["charger_id"])[charger_id]:
        raise InputError(f"{config.chargers} still has '{charger_id}'. Remove their row first.")
    held = [
        scooter
        for scooter in stored_ledger(history, history.latest()).scooters
        if (hold := scooter.hold) and hold.charger_id == charger_id
        if not hold.released and not hold.swapped
    ]
    if held:
        raise InputError(
            f"{charger_id} still holds {counted(len(held), 'scooter')}. Once an export shows them "
            "back, or they are reported released, make a run and try again."
        )


class _RunFolder:
    """The private files of one run. A killed run leaves a folder that has no published manifest."""

    def __init__(
        self, history: History, folder: str, paths: set[str], manifest: Manifest | None
    ) -> None:
        self.history, self.folder, self.paths, self.manifest = history, folder, paths, manifest

    def read(self, path: str) -> bytes:
        if self.manifest:
            return self.history.run_file(self.manifest, path)
        stored = self.history.store.read(self.folder + path)
        return stored.data if stored else b""

    def homes_of(self, charger_id: str) -> set[Position]:
        readers = {ROSTER: redacting.home_in_roster}
        readers |= dict.fromkeys([LEDGER, LEDGER_BEFORE], redacting.home_in_ledger)
        found = (readers[path](self.read(path), charger_id) for path in self.paths & {*readers})
        return set(filter(None, found))

    def erase(self, leaver: Leaver) -> int:
        """Rewrite the files that hold the leaver's home or name, and return their number."""
        name, files = leaver.charger_id, dict[str, bytes]()
        had_part = bool(self.homes_of(name))
        # The router's answers include the spot on the road that is nearest to each home.
        replaced = {charger_file(name, "html"), charger_file(name, "gpx")}
        replaced |= {ROADS} if had_part else set()
        files |= dict.fromkeys(sorted(replaced & self.paths), PLACEHOLDER)
        for path, redact in REDACTORS.items():
            if path in self.paths:
                files[path] = redact(self.read(path), leaver)
        count = self._rewrite(files, name)
        if MAP in self.paths and (had_part or not self.manifest):
            count += self._rewrite({MAP: self._map()}, name)
        return count

    def _map(self) -> bytes:
        if not (manifest := self.manifest):
            return PLACEHOLDER
        ledger = stored_ledger(self.history, manifest)
        city = stored_map(self.history, manifest, ledger)
        return (
            PLACEHOLDER
            if city.roster.empty
            else map_page(city, attention_lists(ledger, city.settings))
        )

    def _rewrite(self, files: dict[str, bytes], charger_id: str) -> int:
        """Write the record first, so that the run is valid wherever this is interrupted."""
        store, changed = self.history.store, {}
        for path, data in files.items():
            if (stored := store.read(self.folder + path)) and stored.data != data:
                changed[path] = data
        if changed:
            record = read_erasure(store, self.folder)
            record.chargers = sorted({*record.chargers, charger_id})
            for path, data in changed.items():
                record.checksums[path] = [*record.checksums.get(path, ()), sha256(data)]
            store.write({self.folder + ERASED: checksummed_json(record)})
        for path, data in changed.items():
            store.write({self.folder + path: data})
        return len(changed)


def _run_folders(history: History) -> list[_RunFolder]:
    """Return the runs' folders, newest first."""
    layout, paths = history.layout, defaultdict[str, set[str]](set)
    manifests = {manifest.run_id: manifest for manifest in history.published()}
    for key in filter(layout.is_own_key, history.store.listing(layout.runs)):
        run_id, _, path = key.removeprefix(layout.runs).partition("/")
        paths[run_id].add(path)
    return [
        _RunFolder(history, layout.run_file(run_id, ""), paths[run_id], manifests.get(run_id))
        for run_id in sorted(paths, reverse=True)
    ]

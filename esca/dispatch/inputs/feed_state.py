"""What a run must remember of a feed while it is down, when manifests say nothing of its fleet."""

from contextlib import suppress

from pydantic import AwareDatetime, BaseModel, ValidationError

from ...errors import EscaError, Unavailable
from ...manifest.files import sha256
from ...manifest.model import Count, Input, Manifest
from ...store.history import Damaged, Head, History


class AcceptedExport(BaseModel):
    run_at: AwareDatetime
    vehicles: dict[str, Count]
    """By operator."""
    short_row: str | None = None
    columns: dict[str, list[str]] = {}


class ExportSummary(BaseModel):
    """What is needed to compare an export with a later one."""

    file: str
    time: AwareDatetime
    sha256: str | None
    vehicles: dict[str, Count]
    """By operator, apart from those promised to or held by chargers."""
    short_row: str | None = None


class FeedState(BaseModel):
    after_run: str | None = None
    operators: list[str] = []
    """The operators in the last export that listed any vehicles."""
    empty_since: AwareDatetime | None = None
    accepted: AcceptedExport | None = None
    """The last export that a published run used."""
    incomplete: list[ExportSummary] = []
    """The latest exports since then that looked incomplete."""


class FeedStateFile:
    """One feed's state in private/feeds. All but its incomplete exports can be rebuilt."""

    def __init__(self, history: History, head: Head | None, source: str, position: int) -> None:
        """`source` is spelt as in a manifest. `position` tells apart feeds that share it."""
        self._history, self._head, self._source, self._position = history, head, source, position
        name = f"{source} {position}" if position else source
        self._key = history.layout.feed_state(sha256(name.encode())[:16])
        self._stored: FeedState | None = None
        self.warnings: list[str] = []

    def load(self) -> FeedState:
        """Return the state as of the newest run. A missing or damaged file gives a warning."""
        self._stored = self._read()
        state = self._stored or FeedState()
        if not self._head:
            return FeedState() if state.after_run else state
        newest = self._head.manifest
        record = self._record_in(newest)
        is_down = bool(record and record.fault)
        # The run that found the feed down wrote the file before it was published itself.
        is_current = state.after_run == newest.run_id or (
            is_down and state.after_run == newest.previous_run_id
        )
        if not is_current:
            state = FeedState(operators=state.operators)
        accepted = state.accepted if is_down and state.accepted else self._last_accepted(newest)
        if is_down and accepted and not (self._stored or self.warnings):
            self._warn("is missing")
        operators = list(accepted.vehicles) if accepted else []
        return state.model_copy(
            update={
                "after_run": newest.run_id,
                "accepted": accepted,
                "operators": operators or state.operators,
            }
        )

    def save(self, state: FeedState, *, is_needed: bool) -> None:
        """Write the state if it is needed, or if the file would mislead a later run."""
        is_misleading = self.warnings or (self._stored and self._stored.incomplete)
        if is_misleading or (is_needed and (state.operators or state.incomplete)):
            try:
                self._history.store.write({self._key: state.model_dump_json().encode()})
            except Unavailable:
                raise
            except EscaError:
                self.warnings.append(f"{self._key} cannot be written. Delete it from the store.")

    def _read(self) -> FeedState | None:
        try:
            stored = self._history.store.read(self._key)
            return FeedState.model_validate_json(stored.data) if stored else None
        except Unavailable:
            raise
        except (EscaError, ValidationError):
            self._warn("is damaged")
            return None

    def _warn(self, fault: str) -> None:
        self.warnings.append(
            f"{self._key} {fault}, so the feed's last fleet is taken from the manifests. "
            "A run replaces the file."
        )

    def _last_accepted(self, manifest: Manifest) -> AcceptedExport | None:
        """Go back from this manifest to the last one that used the feed."""
        with suppress(Damaged):  # pruned, or for `esca verify` to report
            while record := self._record_in(manifest):
                if not record.fault:
                    vehicles = {name: count.vehicles for name, count in record.operators.items()}
                    return AcceptedExport(
                        run_at=manifest.as_of,
                        vehicles=vehicles,
                        short_row=record.short_row,
                        columns=record.columns,
                    )
                if not manifest.previous_run_id:
                    break
                manifest = self._history.manifest(
                    manifest.previous_run_id, manifest.previous_sha256
                )
        return None

    def _record_in(self, manifest: Manifest) -> Input | None:
        records = [r for r in manifest.inputs if (r.role, r.source) == ("fleet", self._source)]
        return records[self._position] if self._position < len(records) else None

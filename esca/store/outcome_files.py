"""Read the outcomes of one run or ruling from whichever of their copies is whole.

A run seals its outcomes in its own folder, from where `prune` moves them to private/sealed/. A
ruling is its own sealed copy. Both are copied to outcomes/, for consumers.
"""

from contextlib import suppress

import pyarrow as pa

from ..errors import EscaError
from ..ledger.model import Adjustment, Ruling
from ..ledger.pay.outcomes import OUTCOMES as SCHEMA
from ..ledger.pay.outcomes import adjustment_table, as_stops, is_adjustment, outcome_table
from ..manifest.files import OUTCOMES, sha256
from ..manifest.tables import parquet_bytes, parquet_table
from .checksums import checksummed_json, parse_checksummed
from .history import REPAIR, Damaged, History
from .index_format import OutcomeFile

LOST_REASON = "(the reason was lost with the ruling's file)"


def ruling_table(ruling: Ruling) -> pa.Table:
    """Return a ruling's outcomes, without its reason, which is free text and stays private."""
    if ruling.adjustment:
        return adjustment_table(ruling.adjustment, ruling.name, ruling.at)
    return outcome_table(ruling.stops, ruling.name, ruling.at)


def summarised(file: OutcomeFile, table: pa.Table) -> OutcomeFile:
    """Return the entry with the time and the days by which readers select it."""
    dated = (name for name in ("happened_at", "paid_at") if name in table.column_names)
    times = [time for name in dated for time in table[name].to_pylist()]
    summary = {
        "recorded_at": max(table["recorded_at"].to_pylist()),
        "happened_days": sorted({f"{at:%Y%m%d}" for at in times if at}),
        "stop_days": sorted({name[:8] for name in table["stop_id"].to_pylist()}),
    }
    return file.model_copy(update=summary)


class OutcomeCopies:
    def __init__(self, history: History, file: OutcomeFile) -> None:
        self.history, self.file, layout = history, file, history.layout
        self.public_key = layout.outcome_file(file.name)
        self.sealed_keys = (
            [layout.ruling(file.name)]
            if file.is_ruling
            else [layout.run_file(file.name, OUTCOMES), layout.sealed_outcomes(file.name)]
        )

    def table(self, *, restore: bool = False) -> pa.Table:
        """Return the outcomes. Raise Damaged if no copy is whole, or none can be trusted.

        With `restore`, also rewrite the copy in outcomes/ if it is damaged and the store allows.
        """
        public = self.table_in(self.public_key)
        if public and self.file.sha256:
            return public
        sealed = {key: table for key in self.sealed_keys if (table := self.table_in(key))}
        if not (found := public or next(iter(sealed.values()), None)):
            raise self.history.damaged(
                self.public_key, f"{self._fault(self.public_key)}, and no other copy is whole"
            )
        for key in (key for key, table in sealed.items() if not table.equals(found)):
            raise self.history.damaged(
                self.public_key,
                f"differs from {self.history.store.address(key)}",
                "Restore the one that was changed from a backup.",
            )
        if restore and not public:
            self.history.warn(f"{self.fault(self.public_key)} Its sealed copy was read instead.")
            try:
                self.history.store.write({self.public_key: self.parquet()})
            except EscaError as error:
                self.history.warn(f"It could not be written back. {error}")
        return found

    def ruling(self) -> Ruling:
        """Return the ruling, rebuilt from its outcomes if its own file is damaged."""
        table = self.table()
        if ruling := self._ruling_of(table):
            return ruling
        fault = self.fault(self.sealed_keys[0])
        self.history.warn(f"{fault} Its outcomes were read instead. {REPAIR}")
        return self._rebuilt_ruling(table)

    def parquet(self) -> bytes:
        for key in (self.public_key, *self.sealed_keys) if self.file.sha256 else ():
            with suppress(Damaged):
                return self.history.read(key, self.file.sha256)
        return parquet_bytes(self.table())

    def repairs(self) -> dict[str, bytes]:
        """Return what the damaged copies should hold, by key. A run's folder is not checked."""
        table, sealed_key = self.table(), self.sealed_keys[-1]
        repairs = {} if self.table_in(self.public_key) else {self.public_key: self.parquet()}
        if self.file.is_ruling:
            if not self._ruling_of(table):
                repairs[sealed_key] = checksummed_json(self._rebuilt_ruling(table))
        elif self.history.store.read(sealed_key) and not self.table_in(sealed_key):
            repairs[sealed_key] = self.parquet()
        return repairs

    def table_in(self, key: str) -> pa.Table | None:
        """Return the outcomes in one copy, or None if that is missing or damaged."""
        if key.endswith(".json"):
            ruling = self._stored_ruling()
            return ruling_table(ruling) if ruling else None
        if not (stored := self.history.store.read(key)):
            return None
        if sha256(stored.data) == self.file.sha256:
            return parquet_table(stored.data)
        table = _plausible_table(stored.data, self.file.name)
        if not table or not self.file.sha256:
            return table
        # A ruling's copy has other bytes once another release has restored it.
        return table if self.file.is_ruling and self._ruling_of(table) else None

    def fault(self, key: str) -> str:
        return self.history.damaged(key, self._fault(key)).fault

    def _fault(self, key: str) -> str:
        return "is damaged" if self.history.store.read(key) else "is missing"

    def _ruling_of(self, table: pa.Table) -> Ruling | None:
        ruling = self._stored_ruling()
        return ruling if ruling and ruling_table(ruling).equals(_with_all_columns(table)) else None

    def _stored_ruling(self) -> Ruling | None:
        stored = self.history.store.read(self.sealed_keys[0])
        ruling = parse_checksummed(Ruling, stored.data) if stored else None
        try:
            is_whole = ruling and ruling.name == self.file.name and ruling_table(ruling)
        except (pa.ArrowException, OverflowError):
            return None
        return ruling if is_whole else None

    def _rebuilt_ruling(self, table: pa.Table) -> Ruling:
        at, rows = table["recorded_at"][0].as_py(), _with_all_columns(table).to_pandas()
        ruling = Ruling(name=self.file.name, at=at, why=LOST_REASON, stops=as_stops(rows))
        for row in rows[is_adjustment(rows)].to_dict("records"):
            ruling.adjustment = Adjustment.model_validate(row)
        return ruling


def joined(tables: list[pa.Table]) -> pa.Table:
    """Concatenate outcomes. A column is null in the rows of releases that did not have it."""
    return pa.concat_tables([SCHEMA.empty_table(), *tables], promote_options="default")


def _with_all_columns(table: pa.Table) -> pa.Table:
    return joined([table])


def _plausible_table(data: bytes, name: str) -> pa.Table | None:
    """Parse outcomes for which no checksum vouches. Return None if anything is amiss."""
    try:
        table = _with_all_columns(parquet_table(data))
        table.validate(full=True)
        as_stops(table.to_pandas())
        table["recorded_at"].to_pylist()
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        return None
    is_known = table.column_names == SCHEMA.names and not table["recorded_at"].null_count
    return table if is_known and set(table["recorded_by"].to_pylist()) == {name} else None

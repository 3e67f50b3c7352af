"""Read Parquet files and DataFrames."""

import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from ...errors import InputError
from ...limits import check_cells, check_size
from ..file import File
from ..grid import Grid, make_cells

SIGNATURE = b"PAR1"


def read_parquet(file: File) -> Grid:
    try:
        parquet = pq.ParquetFile(io.BytesIO(file.data))
        check_cells(parquet.metadata.num_rows, parquet.metadata.num_columns, file.name)
        batches, size = [], 0
        for batch in parquet.iter_batches():
            batches.append(batch)
            size += batch.nbytes
            check_size(size, file.name)
        table = pa.Table.from_batches(batches, parquet.schema_arrow)
    except (pa.ArrowException, OSError, UnicodeDecodeError):
        raise InputError(
            f"{file.name}: the Parquet data is cut off or damaged. Export it again."
        ) from None
    while any(pa.types.is_struct(column.type) for column in table.columns):
        table = table.flatten()
    texts = map(_as_text, table.columns)
    cells = make_cells(file.name, table.column_names, texts, range(1, len(table) + 1))
    return Grid(file.name, "Parquet", cells, "row")


def read_frame(name: str, frame: pd.DataFrame) -> Grid:
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    texts = []
    for _, column in frame.items():
        try:
            texts.append(_as_text(pa.chunked_array([pa.Array.from_pandas(column)])))
        except (pa.ArrowException, TypeError, OverflowError):
            texts.append(column.astype(object).map(str, na_action="ignore").tolist())
    cells = make_cells(name, list(map(str, frame.columns)), texts, range(len(frame)))
    return Grid(name, "DataFrame", cells, "row", may_be_empty=True, standard_scale="percent")


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray | list[str | None]:
    """Convert to text directly, so that a float32 of 0.3 does not become 0.30000001."""
    if pa.types.is_floating(column.type):
        try:
            column = column.cast(pa.int64())  # pandas turns integer ids with blanks into floats
        except pa.ArrowInvalid:
            column = column.cast(pa.large_string())
    try:
        return column.cast(pa.large_string())
    except pa.ArrowException:
        return [_value_as_text(value) for value in column.to_pylist()]


def _value_as_text(value: object) -> str | None:
    if isinstance(value, bytes):
        shape = shapely.from_wkb(value, on_invalid="ignore")
        return value.hex() if shape is None else shape.wkt
    return None if value is None else str(value)

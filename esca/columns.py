"""Arrow fields with a description and an example, from which the data contracts are generated."""

import pyarrow as pa

TEXT, REAL, WHOLE, TIME = pa.string(), pa.float64(), pa.int64(), pa.timestamp("us", "UTC")


def column(name: str, kind: pa.DataType, meaning: str, example: str) -> pa.Field:
    return pa.field(name, kind, metadata={"meaning": meaning, "example": example})

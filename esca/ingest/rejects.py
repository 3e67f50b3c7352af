"""Record an export's unusable rows, and fail the export if there are too many."""

import json

import pandas as pd

from ..errors import InputError
from ..wording import counted
from .grid import Grid

DEFAULT_MAX_REJECTED_PCT, FEW_REJECTS = 20, 10
DUPLICATE = "duplicate_id"


def reject_table(grid: Grid, cells: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Tabulate `rows` (reason, operator, vehicle_id), their `cells` and the grid's broken rows."""
    texts = [json.dumps(row, ensure_ascii=False) for row in cells.to_dict("records")]
    blanks = [""] * len(grid.broken)
    rejects = pd.DataFrame(
        {
            "place": pd.array([*rows.index, *grid.broken], "int64"),
            "reason": pd.array([*rows["reason"], *["broken_row"] * len(blanks)], "str"),
            "operator": pd.array([*rows["operator"], *blanks], "str"),
            "vehicle_id": pd.array([*rows["vehicle_id"], *blanks], "str"),
            "text": pd.array([*texts, *(text[:1000] for text in grid.broken.values())], "str"),
        }
    )
    return rejects.sort_values("place", ignore_index=True)


def check_rejects(grid: Grid, rejects: pd.DataFrame, kept: int, max_pct: float | None) -> None:
    """Warn of each reason, and fail if over `max_pct` of rows are bad. Duplicates do not count."""
    for reason, rows in rejects.groupby("reason"):
        first = f"{grid.row_noun} {rows['place'].iloc[0]}"
        grid.warnings.append(f"{counted(len(rows), 'row')} rejected as {reason}, first in {first}.")
    bad = rejects[rejects["reason"] != DUPLICATE]
    if max_pct is None:
        max_pct = 50 if len(bad) <= FEW_REJECTS else DEFAULT_MAX_REJECTED_PCT
    if (kept == 0 and len(bad)) or 100 * len(bad) > max_pct * (len(bad) + kept):
        reason = bad["reason"].mode()[0]
        raise InputError(
            f"{grid.location(bad['place'][bad['reason'] == reason].iloc[0])}: {len(bad):,} of "
            f"{len(bad) + kept:,} rows were rejected, most as {reason}. "
            "Correct the export, or raise max_rejected_pct."
        )

"""The rows of an export that are of no use, and how many of them a feed may have."""

import json

import pandas as pd

from ..errors import InputError
from ..wording import counted
from .grid import Grid

USUAL_REJECTED_PCT, FEW_REJECTS = 20, 10
DUPLICATE = "duplicate_id"


def reject_table(grid: Grid, cells: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` have a reason, an operator and a vehicle_id. The grid's broken rows are added."""
    texts = [json.dumps(row, ensure_ascii=False) for row in cells.to_dict("records")]
    unnamed = [""] * len(grid.broken)
    rejects = pd.DataFrame(
        {
            "place": pd.array([*rows.index, *grid.broken], "int64"),
            "reason": pd.array([*rows["reason"], *["broken_row"] * len(unnamed)], "str"),
            "operator": pd.array([*rows["operator"], *unnamed], "str"),
            "vehicle_id": pd.array([*rows["vehicle_id"], *unnamed], "str"),
            "text": pd.array([*texts, *(text[:1000] for text in grid.broken.values())], "str"),
        }
    )
    return rejects.sort_values("place", ignore_index=True)


def judge_rejects(grid: Grid, rejects: pd.DataFrame, kept: int, most_pct: float | None) -> None:
    for reason, rows in rejects.groupby("reason"):
        first = f"{grid.counted_in} {rows['place'].iloc[0]}"
        grid.warnings.append(f"{counted(len(rows), 'row')} rejected as {reason}, first in {first}.")
    bad = rejects[rejects["reason"] != DUPLICATE]
    if most_pct is None:
        most_pct = 50 if len(bad) <= FEW_REJECTS else USUAL_REJECTED_PCT
    if (kept == 0 and len(bad)) or 100 * len(bad) > most_pct * (len(bad) + kept):
        reason = bad["reason"].mode()[0]
        raise InputError(
            f"{grid.place(bad['place'][bad['reason'] == reason].iloc[0])}: {len(bad):,} of "
            f"{len(bad) + kept:,} rows were rejected, most as {reason}. "
            "Correct the export, or raise max_rejected_pct."
        )

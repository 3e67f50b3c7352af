"""The study's tables and plots: as published, as reproduced, and with esca's solver."""

import io
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import ranksums

from ..store.backends.folder import FolderStore
from ..store.safe_overwrite import overwrite_safely
from .published import CITIES, SCENARIOS
from .study import SMALL, SMALL_SCOOTERS, SQUARE

METHODS = {
    "competition": "Competition",
    "black_hole": "Black hole (our reading)",
    "college": "College admission (our reading)",
    "annealer": "Published annealer",
    "milp": "MILP",
    "esca": "esca",
}
COLOURS = {"Published": "#9aa5a0", "Reproduced": "#1d70a5", "esca": "#0b8a5c"}


def write_report(results: pd.DataFrame, folder: Path) -> str:
    """Returns the text of report.md."""
    square = results[results["place"] == SQUARE]
    draws, methods = square["draw"].nunique(), _methods(square)
    small = results[results["place"] == SMALL][list(METHODS)].mean().round(2).rename(METHODS)
    tables = {
        "scenarios": (f"Four scenarios: km as mean (sd) of {draws} draws", _scenarios(square)),
        "methods": ("Methods: mean km. At this size the MILP is not solved here", methods),
        "small": (
            f"Methods on {SMALL_SCOOTERS} scooters, with the MILP solved: mean km",
            small.to_frame().T,
        ),
    }
    if len(cities := _cities(results)):
        tables["cities"] = ("Cities: mean km, with homes at random stations", cities)
    text = "\n\n".join(f"## {title}\n\n{_markdown(table)}" for title, table in tables.values())
    files = {
        f"{name}.csv": table.to_csv(index=False).encode() for name, (_, table) in tables.items()
    }
    files |= {"draws.csv": results.to_csv(index=False).encode(), "report.md": f"{text}\n".encode()}
    files["methods.png"] = _bars(methods, "Chargers", "Method", columns=2)
    if len(cities):
        files["cities.png"] = _bars(cities, "City", "Chargers", columns=3)
    overwrite_safely(FolderStore(str(folder)), files)
    return text


def _scenarios(square: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for chargers, draws in square.groupby("chargers"):
        paper, mean = SCENARIOS[chargers], draws.mean(numeric_only=True)
        spread = {
            m: f"{mean[m]:.1f} ({draws[m].std():.1f})" for m in ("competition", "annealer", "esca")
        }
        rows.append(
            {
                "Chargers": chargers,
                "Competition, published": f"{paper.competition:.1f} ({paper.competition_sd:.1f})",
                "Competition, reproduced": spread["competition"],
                "Annealer, published": f"{paper.annealer:.1f} ({paper.annealer_sd:.1f})",
                "Annealer, reproduced": spread["annealer"],
                "esca": spread["esca"],
                "Saving, published": f"{1 - paper.annealer / paper.competition:.0%}",
                "Saving, reproduced": f"{1 - mean['annealer'] / mean['competition']:.0%}",
                "Saving, esca": f"{1 - mean['esca'] / mean['competition']:.0%}",
                "Wilcoxon p": f"{ranksums(draws['competition'], draws['annealer']).pvalue:.0e}",
            }
        )
    return pd.DataFrame(rows)


def _methods(square: pd.DataFrame) -> pd.DataFrame:
    means = square.groupby("chargers").mean(numeric_only=True)
    rows = [
        {
            "Chargers": chargers,
            "Method": label,
            "Published": getattr(SCENARIOS[chargers], method),
            "Reproduced": mean[method],
            "esca": mean["esca"],
        }
        for chargers, mean in means.iterrows()
        for method, label in METHODS.items()
        if method != "esca"
    ]
    return pd.DataFrame(rows).round(1)


def _cities(results: pd.DataFrame) -> pd.DataFrame:
    means = results.groupby(["place", "chargers"], sort=False).mean(numeric_only=True)
    rows = [
        {
            "City": place,
            "Chargers": chargers,
            "Published": CITIES[place].km_by_chargers[chargers],
            "Reproduced": mean["annealer"],
            "esca": mean["esca"],
        }
        for (place, chargers), mean in means.iterrows()
        if place in CITIES
    ]
    return pd.DataFrame(rows).round(1)


def _markdown(table: pd.DataFrame) -> str:
    body = table.astype(object).fillna("-").astype(str).to_numpy().tolist()
    rows = [list(table.columns), ["---"] * table.shape[1], *body]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def _bars(table: pd.DataFrame, panel: str, bar: str, columns: int) -> bytes:
    groups = list(table.groupby(panel, sort=False))
    rows = -(-len(groups) // columns)
    figure = Figure(figsize=(12, 3 * rows), layout="constrained")
    for index, (name, group) in enumerate(groups):
        axes = figure.add_subplot(rows, columns, index + 1, title=f"{panel}: {name}", xlabel="km")
        for offset, (series, colour) in enumerate(COLOURS.items()):
            places = [place + 0.27 * (offset - 1) for place in range(len(group))]
            axes.barh(places, group[series], 0.27, color=colour, label=series)
        axes.set_yticks(range(len(group)), group[bar].astype(str))
        axes.invert_yaxis()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    return image.getvalue()

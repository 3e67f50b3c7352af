"""Read each vehicle's charge: a percentage or fraction, or else its range over the full range."""

import numpy as np
import pandas as pd

from ...errors import InputError
from ...settings import FleetSource
from ...wording import counted
from ..cells.numbers import METRES_IN, read_numbers
from ..columns.content import Fit
from ..columns.matching import USUAL, Columns
from ..grid import Grid, Scale

MAX_OFF_SCALE = 0.2  # the share of values that may contradict the inferred scale
MAX_RANGE_M = 1_000_000
MIN_MEDIAN_METRES = 500  # a unitless range with a higher median cannot be in km or miles
SUSPECT_RANGE_M, SUSPECT_SHARE, SUSPECT_COUNT = 2000, 0.1, 10
MIN_DECIMAL_VOLTAGES, LOWEST_PACK_VOLTS, MIN_REACHED_SHARE = 3, 29, 0.8
COLUMN_REMEDY = 'Name another column with columns.battery, or set that to "" to use the range.'


def read_charge(
    columns: Columns, operators: pd.Series, source: FleetSource, mark: str, no_battery: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the charge in percent and the range in metres, with NaN where unknown."""
    grid = columns.grid
    percent = _read_percent(columns, operators, source, no_battery)
    needed = np.isnan(percent) & ~no_battery
    range_m = np.where(no_battery, np.nan, _read_metres(columns, "range", source, mark, needed))
    full_m = _read_metres(columns, "full_range", source, mark, needed & ~np.isnan(range_m))
    full_m = np.where(full_m > 0, full_m, 1000 * (source.max_range_km or np.nan))

    by_range = needed & ~np.isnan(range_m / full_m)
    # Round off floating-point error, so that a fraction of 0.3 is exactly 30%.
    percent = np.where(by_range, np.minimum(100 * range_m / full_m, 100), percent).round(9)
    unknown = np.isnan(percent) & ~no_battery
    range_only = unknown & ~np.isnan(range_m)
    if unknown.any() and np.isnan(percent).all():
        raise _no_charge_error(columns, range_only.any())
    if by_range.any():
        grid.guesses.append(f"charge is range / full range for {counted(by_range.sum(), 'row')}")
        _warn_of_constant_range(grid, range_m[by_range])
        _warn_of_unreached_range(grid, range_m[by_range], full_m[by_range])
    if no_battery.any():
        grid.guesses.append(f"no battery in {counted(no_battery.sum(), 'vehicle')}")
    if range_only.any():
        grid.warnings.append(
            f"The charge of {_share(range_only)} is unknown, and so never low: there is a range "
            "but no full range. Set max_range_km (--max-range-km)."
        )
    if (rest := unknown & ~range_only).any():
        grid.warnings.append(f"An unknown charge, as of {_share(rest)}, never counts as low.")
    return percent, range_m


def _share(rows: np.ndarray) -> str:
    return f"{rows.sum():,} of {counted(len(rows), 'vehicle')}"


def _read_percent(
    columns: Columns, operators: pd.Series, source: FleetSource, no_battery: np.ndarray
) -> np.ndarray:
    grid = columns.grid
    if not (column := columns.best("battery")):
        return np.full(len(operators), np.nan)
    texts = grid.cells[column.label]
    values, units, unreadable = read_numbers(
        texts.mask(no_battery, "") if no_battery.any() else texts
    )
    if column.fit == Fit.DOUBTFUL and not source.battery_scale:
        _check_for_volts(grid, column.label, values)
    unreadable = unreadable | ((units != "") & (units != "pct"))
    _warn_of_unreadable(grid, texts, unreadable)
    percent = np.where((values >= 0) & (values <= 100) & ~unreadable, values, np.nan)

    codes, names = pd.factorize(operators)
    unitless = (units == "") & ~np.isnan(percent)
    for code in np.unique(codes[(units == "") & (values >= 0)]):
        rows, where = unitless & (codes == code), f"'{column.label}' of {names[code]}"
        too_large = ((values > 100) & (values != 255) & (codes == code)).sum()
        if too_large > max(2, rows.sum() / 2):
            raise InputError(
                f"{grid.name}: {where} is often above 100, as millivolts or metres would be, so "
                f"it is no percentage or fraction. {COLUMN_REMEDY}"
            )
        if not rows.any():
            continue
        mostly_pct = (units == "pct")[codes == code].sum() > rows.sum()
        scale = source.battery_scale or _infer_scale(grid, percent[rows], where, mostly_pct)
        grid.guesses.append(f"{where} is a {scale}{' (stated)' if source.battery_scale else ''}")
        grid.scales.add(scale)
        if scale == "fraction":
            percent[rows] = np.where(percent[rows] <= 1, 100 * percent[rows], np.nan)
    return percent


def _check_for_volts(grid: Grid, label: str, values: np.ndarray) -> None:
    """Fail or warn if the values look like volts.

    Whole numbers, or only a few values, may be percentages that lie close together, so they never
    fail.
    """
    message = (
        f"'{label}' could be volts, as it stays between {np.nanmin(values[values > 0]):g} and "
        f"{np.nanmax(values):g}. If it is a percentage, set battery_scale (--battery-scale)."
    )
    if len(np.unique(values[values % 1 > 0])) >= MIN_DECIMAL_VOLTAGES:
        raise InputError(f"{grid.name}: {message} {COLUMN_REMEDY}")
    if len(values) >= SUSPECT_COUNT and np.nanmin(values) > LOWEST_PACK_VOLTS:
        grid.warnings.append(message)


def _infer_scale(grid: Grid, values: np.ndarray, where: str, mostly_pct: bool) -> Scale:
    """Choose one scale for all of an operator's rows by majority, since 1 may be 1% or 100%."""
    fractions, percents = int(((values > 0) & (values < 1)).sum()), int((values > 1).sum())
    few, many = sorted([fractions, percents])
    if many == 0 and (grid.standard_scale or not values.any()):
        return grid.standard_scale or "percent"
    if many == 1 == percents and (values == 1).sum() > 1 and grid.standard_scale:
        return grid.standard_scale
    if few == many or few > max(1, MAX_OFF_SCALE * (few + many)) or (mostly_pct and fractions):
        raise InputError(
            f"{grid.name}: {where} could be a fraction or a percentage: {fractions:,} values lie "
            f"between 0 and 1, {percents:,} above 1. Set battery_scale (--battery-scale) to "
            '"fraction" or "percent".'
        )
    if few:
        reading = "as under 1%" if percents > fractions else "as unknown"
        grid.warnings.append(
            f"{counted(few, 'value')} in {where} off the scale of the rest, read {reading}. "
            "battery_scale states the scale."
        )
    return "percent" if percents > fractions else "fraction"


def _read_metres(
    columns: Columns, field: str, source: FleetSource, mark: str, needed: np.ndarray
) -> np.ndarray:
    grid = columns.grid
    if not (column := columns.best(field)):
        return np.full(len(needed), np.nan)
    texts = grid.cells[column.label]
    values, units, unreadable = read_numbers(texts, file_mark=mark)
    _warn_of_unreadable(grid, texts, unreadable & needed)
    unit = column.unit if column.unit in METRES_IN else ""
    unit = (source.range_unit if field == "range" or not unit else None) or unit
    unitless = (units == "") & (values > 0)
    if not unit and unitless.any() and np.median(values[unitless]) > MIN_MEDIAN_METRES:
        unit = "m"
        grid.guesses.append(f"'{column.label}' is in metres, by its size")
    if not unit and (unitless & needed).any():
        raise InputError(
            f"{grid.name}: '{column.label}' could be in km or miles. "
            'Set range_unit (--range-unit) to "m", "km" or "mi".'
        )
    metres = np.where(values == 0, 0, values * METRES_IN.get(unit, np.nan))
    for stated in set(units[units != ""]):
        metres = np.where(units == stated, values * METRES_IN.get(stated, np.nan), metres)
    return np.where((metres >= 0) & (metres <= MAX_RANGE_M), metres, np.nan)


def _warn_of_unreadable(grid: Grid, texts: pd.Series, unreadable: np.ndarray) -> None:
    if unreadable.any():
        first = texts[unreadable]
        grid.warnings.append(
            f"{counted(len(first), 'cell')} in '{texts.name}' could not be read as a number, "
            f"such as '{first.iloc[0][:40]}' in {grid.row_noun} {first.index[0]}."
        )


def _warn_of_constant_range(grid: Grid, range_m: np.ndarray) -> None:
    values, counts = np.unique(range_m[range_m <= SUSPECT_RANGE_M], return_counts=True)
    if len(counts) and counts.max() >= max(SUSPECT_COUNT, SUSPECT_SHARE * len(range_m)):
        grid.warnings.append(
            f"{counts.max():,} vehicles share a range of exactly {values[counts.argmax()]:,.0f} m. "
            "They count as low, but the feed may write that for a missing range."
        )


def _warn_of_unreached_range(grid: Grid, range_m: np.ndarray, full_m: np.ndarray) -> None:
    """Warn if no vehicle is near its full range. In a sizeable fleet some are freshly charged."""
    for full, ranges in pd.Series(range_m).groupby(full_m):
        top = ranges.max()
        is_ceiling = len(ranges) >= 50 or (len(ranges) >= 15 and (ranges > 0.97 * top).sum() > 2)
        if is_ceiling and top < MIN_REACHED_SHARE * full:
            grid.warnings.append(
                f"The full range is given as {full / 1000:.3g} km, but none of {len(ranges):,} "
                f"vehicles has more than {top / 1000:.3g} km left. If that is a full battery, too "
                'many count as low: set max_range_km, and columns.full_range to "".'
            )


def _no_charge_error(columns: Columns, has_range: bool) -> InputError:
    name, vocabulary = columns.grid.name, columns.vocabulary
    if has_range:
        return InputError(
            f"{name}: '{columns.used['range'][0]}' gives a range, but no charge or full range is "
            "known. Set max_range_km (--max-range-km) to the range of a full battery."
        )
    found = [c for f in ("battery", "range") for c in vocabulary.matches(f, columns.labels, USUAL)]
    if found:
        return InputError(
            f"{name}: no usable battery charge: every cell of '{found[0].label}' is empty or "
            "unknown. Export it again, with charge."
        )
    return InputError(
        f"{name}: no battery charge or range among {', '.join(columns.labels[:20])}. Ask the "
        "operator for an export with charge, or name its column with columns.battery (--column)."
    )

"""A light curve to a CSV or FITS file that reads back as it was written."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from celcli.containers import Floats
from celcli.data.columns.systems import JULIAN_DATES, units_per_day
from celcli.data.formats.names import SCALED_TITLES, Name
from celcli.data.options import FLUX_SCALES, METRES_A_SECOND, UNIT_SCALES, DataOptions
from celcli.data.prepare.units import is_well_above_zero
from celcli.data.series import LightCurve
from celcli.errors import CelcliError
from celcli.tables import FITS_TEXT, write_table

_FITS_SUFFIXES = (".fits", ".fit", ".fts")
_CSV_SUFFIXES = (".csv", ".txt", ".dat")

Columns = dict[str, Any]  # arrays of numbers, or of labels


def write_light_curve(
    path: str | Path, curve: LightCurve, options: Sequence[DataOptions], by_name: bool = False
) -> None:
    """Write CSV or FITS, by the extension, replacing any file at `path` only once the new one is whole.

    `options` are those that each series will be read with. The value's column is named after its unit, so that
    neither that unit nor `auto` scales it again. Columns that they name or select on are written under those names.
    A file that the config asks for `by_name` may have any extension, and is CSV unless that says FITS.
    """
    path = Path(path)
    if path.suffix.lower() not in (*_FITS_SUFFIXES, *_CSV_SUFFIXES) and not by_name:
        raise CelcliError(f"{path}: cannot tell which format to write. End the name in .csv or .fits.")
    is_fits, lengths = path.suffix.lower() in _FITS_SUFFIXES, np.unique(curve.exposures)
    is_in_header = is_fits and len(lengths) == 1
    curves = [curve.only([index]) for index in range(len(curve.series))]
    title, blocks = _value_title(curves), []
    for one, own in zip(curves, options, strict=True):
        columns = _named_columns(path, one, own, _value_title([one]) if own.stated_kind == "rv" else title)
        if lengths.any() and not is_in_header:
            columns["timedel"] = one.exposures
        columns = _with_regressors(path, columns, one)
        labels = {name: values[0] for name, values in own.selected.items()}
        for name in (*columns, *labels, *labels.values()) if is_fits else ():
            if not (name.isascii() and name.isprintable() and 0 < len(name) <= FITS_TEXT):
                raise CelcliError(f"{path}: FITS cannot hold the name '{name}'. Rename it, or write a .csv file.")
        blocks.append(columns | {name: np.full(len(one), text, dtype=object) for name, text in labels.items()})
    extension = str(options[0].hdu) if re.fullmatch(r"[A-Za-z][\w -]{0,60}", str(options[0].hdu or ""), re.A) else ""
    keywords: dict[str, tuple[str | float, str]] = {"EXTNAME": (extension or "LIGHTCURVE", ""), "TIMEUNIT": ("d", "")}
    if is_in_header and lengths[0]:
        keywords["TIMEDEL"] = float(lengths[0]), "[d] exposure"
    write_table(path, _stacked(blocks), {"time": "d"}, keywords, "fits" if is_fits else "csv")


def _value_title(curves: Sequence[LightCurve]) -> str:
    """Return the title of the values, for the series whose options name no column."""
    if scaled := [curve.unit for curve in curves if curve.unit in UNIT_SCALES]:
        return SCALED_TITLES[scaled[0]]
    if all(curve.unit == "m/s" for curve in curves):
        return "rv (m/s)"
    return SCALED_TITLES["raw"] if any(is_well_above_zero(curve.value) for curve in curves) else "flux"


def _named_columns(path: Path, curve: LightCurve, options: DataOptions, title: str) -> Columns:
    value, error = curve.value, curve.error
    if curve.unit in UNIT_SCALES and options.stated_kind == "mag":
        value, error = _as_magnitudes(path, curve, 1e3 if options.value_unit == "mmag" else 1.0)
        title = "flux"
    elif isinstance(options.value, str) and curve.unit in UNIT_SCALES:
        # Under a name that does not tell its unit, it must be a flux for the reader to scale.
        size = FLUX_SCALES.get(options.value_unit, 1.0)
        value, error = size * (1 + value / UNIT_SCALES[curve.unit]), size * error / UNIT_SCALES[curve.unit]
    elif curve.unit in UNIT_SCALES:
        written = next(unit for unit, name in SCALED_TITLES.items() if name == title)
        value, error = (column * (UNIT_SCALES[written] / UNIT_SCALES[curve.unit]) for column in (value, error))
    elif curve.unit == "m/s" and (isinstance(options.value, str) or "m/s" not in title):
        value, error = (column / METRES_A_SECOND.get(options.value_unit, 1.0) for column in (value, error))
    of_error = f"{options.value}_err" if isinstance(options.value, str) else title.replace("flux", "flux_err")
    defaults = "time", title, of_error.replace("rv (", "rv_err (")
    chosen = options.time, options.value, None if options.error == "none" else options.error
    titles = [name if isinstance(name, str) else default for name, default in zip(chosen, defaults, strict=True)]
    if options.barycentre and options.time is None:
        titles[0] = "time (BJD)" if curve.time[0] > JULIAN_DATES[0] else "time (BJD - 2457000)"  # so it is left alone
    columns = dict(zip(titles, (curve.time * (units_per_day(options.time_unit) or 1.0), value, error), strict=True))
    if isinstance(options.error, tuple):  # one above and one below, by name or by index
        del columns[titles[2]]
        columns |= {side if isinstance(side, str) else f"error{side}": error for side in options.error}
    return columns


def _as_magnitudes(path: Path, curve: LightCurve, size: float) -> tuple[Floats, Floats]:
    """Return the values and errors as magnitudes, for a config that reads those and turns them into flux."""
    flux = 1 + curve.value / UNIT_SCALES[curve.unit]
    if flux.min() <= 0:
        raise CelcliError(f"{path}: the flux falls below zero, so it has no magnitude. Set data.unit to raw.")
    return -2.5 * size * np.log10(flux), 2.5 * size / math.log(10) * curve.error / UNIT_SCALES[curve.unit] / flux


def _with_regressors(path: Path, columns: Columns, curve: LightCurve) -> Columns:
    taken = {Name.parse(name).key: column for name, column in columns.items()}
    for name, column in curve.regressors.items():
        twin = taken.get(Name.parse(name).key)
        if twin is not None and not np.array_equal(twin, column):
            raise CelcliError(f"{path}: the regressor '{name}' has the name of another column. Rename it.")
    return columns | {name: column for name, column in curve.regressors.items() if Name.parse(name).key not in taken}


def _stacked(blocks: Sequence[Columns]) -> Columns:
    """Join blocks one below another, but side by side where all the columns that two have in common agree."""
    joined: list[Columns] = []
    for block in blocks:
        for other in joined:
            if (common := block.keys() & other.keys()) and all(np.array_equal(block[x], other[x]) for x in common):
                other |= block
                break
        else:
            joined.append(dict(block))
    blanks = {name: None if column.dtype == object else np.nan for block in joined for name, column in block.items()}
    return {
        name: np.concatenate([block.get(name, np.full(len(next(iter(block.values()))), blank)) for block in joined])
        for name, blank in blanks.items()
    }

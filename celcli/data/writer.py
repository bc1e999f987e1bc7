"""A light curve to a CSV or FITS file that reads back as it was written."""

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType

import numpy as np

from celcli.arrays import Floats
from celcli.data.columns.times import units_per_day
from celcli.data.formats.names import SCALED_TITLES, Name
from celcli.data.prepare.units import is_well_above_zero
from celcli.data.series import UNIT_SCALES, DataOptions
from celcli.errors import CelcliError
from celcli.tables import FITS_TEXT, write_table

_FITS_SUFFIXES = (".fits", ".fit", ".fts")
_CSV_SUFFIXES = (".csv", ".txt", ".dat")
_DEFAULTS = DataOptions()
_NO_REGRESSORS: Mapping[str, Floats] = MappingProxyType({})


def write_light_curve(
    path: str | Path,
    time: Floats,
    value: Floats,
    error: Floats,
    *,
    unit: str,
    exposure: float = 0.0,
    regressors: Mapping[str, Floats] = _NO_REGRESSORS,
    options: DataOptions = _DEFAULTS,
) -> None:
    """Write CSV or FITS, by the extension, replacing any file at `path` only once the new one is whole.

    The value's column is named after `unit`, so that neither that unit nor `auto` scales it again.
    Columns that `options` name or select on are written under those names, so that they read back.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in (*_FITS_SUFFIXES, *_CSV_SUFFIXES):
        raise CelcliError(f"{path}: cannot tell which format to write. End the name in .csv or .fits.")
    columns = _named_columns(time, value, error, unit, options)
    if exposure and suffix in _CSV_SUFFIXES:
        columns["timedel"] = np.full(len(time), exposure)
    taken = {Name.parse(name).key: column for name, column in columns.items()}
    for name, column in regressors.items():
        twin = taken.get(Name.parse(name).key)
        if twin is None:
            columns[name] = column
        elif not np.array_equal(twin, column):
            raise CelcliError(f"{path}: the regressor '{name}' has the name of another column. Rename it.")
    for name in (*columns, *options.select, *options.select.values()) if suffix in _FITS_SUFFIXES else ():
        if not (name.isascii() and name.isprintable() and 0 < len(name) <= FITS_TEXT):
            raise CelcliError(f"{path}: FITS cannot name a column '{name}'. Rename it, or write a .csv file.")
    labels = {name: [text] * len(time) for name, text in options.select.items()}
    # The exposure is in free format, since the fixed one has too few characters for every digit of a double.
    cards = ["EXTNAME = 'LIGHTCURVE'", "TIMEUNIT= 'd'", *[f"TIMEDEL = {exposure:.17E} / [d] exposure"] * bool(exposure)]
    write_table(path, {**columns, **labels}, {"time": "d"}, cards)


def _named_columns(time: Floats, value: Floats, error: Floats, unit: str, options: DataOptions) -> dict[str, Floats]:
    title = _value_title(value, unit)
    if isinstance(options.value, str) and unit in UNIT_SCALES:
        # Under a name that does not tell its unit, it must be a flux for the reader to scale.
        value, error = 1 + value / UNIT_SCALES[unit], error / UNIT_SCALES[unit]
    defaults = "time", title, title.replace("flux", "flux_err")
    chosen = options.time, options.value, None if options.error == "none" else options.error
    titles = [name if isinstance(name, str) else default for name, default in zip(chosen, defaults, strict=True)]
    return dict(zip(titles, (time * (units_per_day(options.time_unit) or 1.0), value, error), strict=True))


def _value_title(value: Floats, unit: str) -> str:
    if unit in UNIT_SCALES:
        return SCALED_TITLES[unit]
    return SCALED_TITLES["raw"] if len(value) and is_well_above_zero(np.asarray(value)) else "flux"

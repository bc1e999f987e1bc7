"""A light curve to a CSV or FITS file that reads back as it was written."""

import csv
import io
import os
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import IO

import numpy as np

from celcli.arrays import Floats
from celcli.data.lightcurve import UNIT_SCALES
from celcli.data.names import SCALED_TITLES, Name
from celcli.data.units import is_well_above_zero
from celcli.errors import CelcliError

_FITS_SUFFIXES = (".fits", ".fit", ".fts")
_CSV_SUFFIXES = (".csv", ".txt", ".dat")
_BLOCK_ROWS = 10_000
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
) -> None:
    """Write CSV or FITS, by the extension, replacing any file at `path` only once the new one is whole.

    The value's column is named after `unit`, so that neither that unit nor `auto` scales it again.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in (*_FITS_SUFFIXES, *_CSV_SUFFIXES):
        raise CelcliError(f"{path}: cannot tell which format to write. End the name in .csv or .fits.")
    title = _value_title(value, unit)
    columns = {"time": time, title: value, title.replace("flux", "flux_err"): error}
    if exposure and suffix in _CSV_SUFFIXES:
        columns["timedel"] = np.full(len(time), exposure)
    taken = {Name.parse(name).key: column for name, column in columns.items()}
    for name, column in regressors.items():
        twin = taken.get(Name.parse(name).key)
        if twin is None:
            columns[name] = column
        elif not np.array_equal(twin, column):
            raise CelcliError(f"{path}: the regressor '{name}' has the name of another column. Rename it.")

    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        try:
            with partial.open("wb") as stream:
                if suffix in _FITS_SUFFIXES:
                    _write_fits(stream, columns, exposure, path)
                else:
                    _write_csv(stream, columns)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as failure:
        raise CelcliError(
            f"{path}: cannot be written ({failure.strerror or failure}). Check that the folder exists, "
            "is writable and has room."
        ) from None


def _value_title(value: Floats, unit: str) -> str:
    if unit in UNIT_SCALES:
        return SCALED_TITLES[unit]
    return SCALED_TITLES["raw"] if len(value) and is_well_above_zero(np.asarray(value)) else "flux"


def _write_csv(stream: IO[bytes], columns: Mapping[str, Floats]) -> None:
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(columns)
    stream.write(header.getvalue().encode())
    rows = np.column_stack(list(columns.values())).astype(np.float64, copy=False)
    for start in range(0, len(rows), _BLOCK_ROWS):
        lines = (",".join(map(repr, row)) + "\n" for row in rows[start : start + _BLOCK_ROWS].tolist())
        stream.write("".join(lines).encode())


def _write_fits(stream: IO[bytes], columns: Mapping[str, Floats], exposure: float, path: Path) -> None:
    from astropy.io import fits

    for name in columns:
        if not (name.isascii() and name.isprintable() and 0 < len(name) <= 68):
            raise CelcliError(f"{path}: FITS cannot name a column '{name}'. Rename it, or write a .csv file.")
    definitions = [
        fits.Column(name=name, format="D", unit="d" if name == "time" else None, array=column)
        for name, column in columns.items()
    ]
    table = fits.BinTableHDU.from_columns(definitions, name="LIGHTCURVE")
    table.header["TIMEUNIT"] = "d"
    if exposure:
        # In free format, since the fixed one has too few characters for every digit of a double.
        table.header.append(fits.Card.fromstring(f"TIMEDEL = {exposure:.17E} / [d] exposure"))
    fits.HDUList([fits.PrimaryHDU(), table]).writeto(stream)

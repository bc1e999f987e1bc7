"""ZTF's alerts, whose `magpsf` is the size of the difference from a reference image, and `isdiffpos` its sign.

ALeRCE adds the star's own magnitude as `magpsf_corr`, where its correction step writes 100 for no flux.
"""

import math
from dataclasses import replace

import numpy as np

from celcli.data.archives.zero_points import MICROJANSKY
from celcli.data.formats.table import Column, Measurement, Table

_NONE = 100
_FAINTEST = 50  # a fainter magnitude stands for no value
_FAINTER = ("-1", "-1.0", "0", "0.0", "f", "false", "negative")
# As ALeRCE, its later tables, Fink, Lasair and ANTARES name them.
_DIFFERENCES = ("magpsf", "imagpsf", "unforcedmag", "ztfmagpsf", "antmag", "mag")
_SIGNS = ("isdiffpos", "iisdiffpos", "unforcedmagstatus", "ztfisdiffpos")
_ERRORS = ("sigmapsf", "isigmapsf", "unforcedmagerror", "ztfsigmapsf", "antmagerr", "emag", "magerr")
_STARS = ("magpsfcorr", "magcorr")
_STARS_ERRORS = ("sigmapsfcorrext", "emagcorrext", "sigmapsfcorr", "emagcorr")


def adapt(table: Table) -> Table:
    differences, sign = table.known_as(_DIFFERENCES), table.first_known_as(*_SIGNS)
    if not (differences and (sign or table.known_as(_STARS[:1]))):
        return table
    for column in table.known_as((*_STARS, *_STARS_ERRORS)):
        values = column.numbers.values
        table = table.with_column(column.with_values(np.where(values == _NONE, np.nan, values)))
    difference, corrected = differences[0], [x for x in table.known_as(_STARS) if x.finite_count]
    remedy = f"`value: {corrected[0].title}` is the star's" if corrected else "for a star, use forced photometry"
    said = f"{difference} is the magnitude of the difference from a reference image"
    is_fainter = np.array([cell.casefold() in _FAINTER for cell in sign.cells] if sign else [False])
    error = table.first_known_as(*_ERRORS)
    if is_fainter.any():
        error = error or table.derived("no error", np.full(table.rows, np.nan))  # any other would be in magnitudes
        difference, error = _as_fluxes(difference, error, np.where(is_fainter, -1.0, 1.0))
        table = table.with_column(difference).with_column(error)
        note = f"{said}, and some differences are negative, so all were turned into signed fluxes in µJy"
        measurements = {difference: Measurement(error=error, kind="flux", notes=(note,))}
    else:
        measurements = {difference: Measurement(error=error, notes=(f"{said}, as suits a transient; {remedy}",))}
    for column in corrected:
        error = table.first_known_as(*_STARS_ERRORS)
        measurements[column] = Measurement(error=error, notes=(f"{column} is the star's magnitude; {said}",))
    is_corrected = bool(corrected) and 2 * corrected[0].finite_count > difference.finite_count
    return replace(table, measurements=measurements, value=corrected[0] if is_corrected else difference)


def _as_fluxes(magnitude: Column, error: Column, signs: np.ndarray) -> tuple[Column, Column]:
    """Return the columns as signed fluxes and their errors, in µJy."""
    values = magnitude.numbers.values
    sizes = 10 ** (-0.4 * (np.where(np.abs(values) < _FAINTEST, values, np.nan) - MICROJANSKY))
    flux = replace(magnitude.with_values(signs * sizes), stated_unit="uJy")
    return flux, replace(error.with_values(0.4 * math.log(10) * sizes * error.numbers.values), stated_unit="uJy")

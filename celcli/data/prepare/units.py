"""Values as they are fitted: raw, or as the flux's departure from each file's median."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from celcli.arrays import Floats
from celcli.data.columns.points import Points
from celcli.data.formats import names
from celcli.data.formats.table import Column
from celcli.data.series import UNIT_SCALES
from celcli.errors import CelcliError

_LN_FLUX_PER_MAGNITUDE = 0.4 * math.log(10)
_USUAL_MAGNITUDES = (2.0, 26.0)
_SAMPLE_SIZE = 20_000
_KIND_WORDS = {"flux": "fluxes", "mag": "magnitudes", "other": "neither fluxes nor magnitudes"}


@dataclass(frozen=True)
class Scaled:
    unit: str
    kind: str
    label: str
    values: list[Floats]  # the kept rows of each file
    errors: list[Floats]


def is_well_above_zero(values: Floats) -> bool:
    """Whether the median can serve as the flux's level: nearly all values exceed a fifth of it."""
    low, median, _ = _spread(values)
    return bool(low > 0.2 * median > 0)


def scale_values(files: Sequence[Points], requested: str) -> Scaled:
    """Bring files that each have some points to one unit, adding to their notes."""
    raw = [file.kept(file.value_column.numbers.values) for file in files]
    kinds = [file.kind or _guess_kind(file, values, requested) for file, values in zip(files, raw, strict=True)]
    errors = [
        np.zeros(len(values)) if file.error is None else file.kept(file.error) * _error_factor(file)
        for file, values in zip(files, raw, strict=True)
    ]
    unit = requested
    if requested == "auto":
        wishes = list(map(_natural_unit, files, raw, kinds))
        if "raw" in wishes and len(set(wishes)) > 1:
            raise CelcliError(
                f"{files[wishes.index('raw')].table.path}: its values would be left as they are, while the "
                "other files' fluxes would be divided by their median. Set `data.unit` to ppt or raw for all."
            )
        unit = wishes[0] if len(set(wishes)) == 1 else "ppt"
        for file in files:
            if unit != "raw" and not _stated_scale(file.value_column):
                file.notes.append(f"the flux is in {unit} of its median; `unit: raw` leaves it as it is")
    if unit == "raw":
        return Scaled(unit, kinds[0], _common_label(files, kinds), raw, errors)
    pairs = [_normalise(*each, unit) for each in zip(files, raw, errors, kinds, strict=True)]
    return Scaled(unit, "flux", unit, [value for value, _ in pairs], [error for _, error in pairs])


def _spread(values: Floats) -> Floats:
    """Return the 2nd, 50th and 98th percentile, of an even sample if there are many values."""
    sample = np.sort(values[:: max(1, len(values) // _SAMPLE_SIZE)])
    return sample[np.round(np.array([0.02, 0.5, 0.98]) * (len(sample) - 1)).astype(int)]


def _stated_scale(column: Column) -> str | None:
    """Return the unit of a column that says it is normalised already, or is to be left alone."""
    for unit, title in names.SCALED_TITLES.items():
        if column.title.casefold() == title:
            return unit
    said = (column.unit.casefold(), *column.name.words)
    return next((unit for unit in ("ppm", "ppt") if unit in said), None)


def _is_millimagnitudes(column: Column) -> bool:
    return bool({"mmag", "millimag"} & {column.unit.casefold(), *column.name.words})


def _error_factor(file: Points) -> float:
    """Return what brings the error to the value's unit, where each states a different one."""
    sizes = {"mag": 1.0, "mmag": 1e-3, "km/s": 1.0, "m/s": 1e-3, "jy": 1.0, "mjy": 1e-3, "ujy": 1e-6}
    error = file.columns["error"]
    units = [column.unit.casefold().replace(" ", "") for column in (error, file.value_column) if column]
    return sizes[units[0]] / sizes[units[1]] if all(unit in sizes for unit in units) else 1.0


def _guess_kind(file: Points, values: Floats, requested: str) -> str:
    low, median, high = _spread(values)
    if not (_USUAL_MAGNITUDES[0] < low and high < _USUAL_MAGNITUDES[1]):
        return "flux"
    doubt = f"nothing says what {file.value_column} holds, and its values near {median:.3g}"
    if requested in UNIT_SCALES and not file.band:
        raise file.table.error(f"{doubt} could be magnitudes or fluxes. Set `data.kind` to mag or flux.")
    file.notes.append(f"{doubt} were taken for magnitudes; if they are not, set `data.kind` to flux")
    return "mag"


def _natural_unit(file: Points, values: Floats, kind: str) -> str:
    if kind != "flux":
        return "raw"
    return _stated_scale(file.value_column) or ("ppt" if is_well_above_zero(values) else "raw")


def _common_label(files: Sequence[Points], kinds: list[str]) -> str:
    first = files[0]
    for file, kind in zip(files, kinds, strict=True):
        if kind != kinds[0]:
            raise file.table.error(
                f"it holds {_KIND_WORDS[kind]}, and {first.table.path} {_KIND_WORDS[kinds[0]]}. "
                "Set `data.unit` to ppt to turn both into relative flux."
            )
        ours, theirs = file.value_column.unit, first.value_column.unit
        if ours and theirs and ours != theirs:
            file.warnings.append(f"its values are in {ours}, and those of {first.table.path} in {theirs}")
    column = first.value_column
    if kinds[0] == "mag":
        return "mmag" if _is_millimagnitudes(column) else "mag"
    stated = _stated_scale(column)
    return stated if stated and stated != "raw" else column.unit


def _normalise(file: Points, values: Floats, errors: Floats, kind: str, unit: str) -> tuple[Floats, Floats]:
    column, scale = file.value_column, UNIT_SCALES[unit]
    if kind == "other":
        raise file.table.error(
            f"{column} is not a flux, so it cannot be given in {unit}. Set `data.unit` to raw, or "
            "`data.kind` to flux or mag."
        )
    if kind == "mag":
        rate = _LN_FLUX_PER_MAGNITUDE * (1e-3 if _is_millimagnitudes(column) else 1.0)
        values = np.exp(-rate * (values - np.median(values)))
        errors = rate * values * errors
        file.notes.append(f"turned the magnitudes in {column} into flux")
    elif (stated := _stated_scale(column)) in UNIT_SCALES:
        factor = scale / UNIT_SCALES[stated or ""]
        return values * factor, errors * factor
    median = np.median(values)
    if median <= 0 or np.mean(values < 0) > 0.25:
        raise file.table.error(
            f"the values in {column} lie around or below zero (median {median:.4g}), so they cannot be "
            f"divided by their median to give {unit}. Set `data.unit` to raw."
        )
    values, errors = (values / median - 1) * scale, errors / median * scale
    if not (np.isfinite(values).all() and np.isfinite(errors).all()):
        raise file.table.error(f"{column} spans too wide a range to give in {unit}. Check `data.kind`.")
    return values, errors

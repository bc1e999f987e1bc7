"""Values as they are fitted: raw, as velocities in m/s, or as the flux's departure from its median."""

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from celcli.arrays import Floats
from celcli.data.columns.values import stated_unit
from celcli.data.options import FLUX_SCALES, UNIT_SCALES
from celcli.data.rows.points import Points
from celcli.data.series import Series
from celcli.errors import CelcliError

_LN_FLUX_PER_MAGNITUDE = 0.4 * math.log(10)
_USUAL_MAGNITUDES = (2.0, 26.0)
_SAMPLE_SIZE = 20_000
_KIND_WORDS = {"flux": "fluxes", "mag": "magnitudes", "rv": "velocities", "other": "neither fluxes nor magnitudes"}
METRES_A_SECOND = {"km/s": 1e3, "m/s": 1.0, "cm/s": 1e-2}
_FINEST_VELOCITY = 0.1  # m/s: what ESPRESSO was built to reach (Pepe and others 2021)


@dataclass(frozen=True)
class Scaled:
    series: Series  # as yet without a name
    values: list[Floats]  # the kept rows of each file
    errors: list[Floats]


def is_well_above_zero(values: Floats) -> bool:
    """Whether the median can serve as the flux's level: nearly all values exceed a fifth of it."""
    low, median, _ = _spread(values)
    return bool(low > 0.2 * median > 0)


def scale_values(files: Sequence[Points]) -> Scaled:
    """Bring files of one entry that each have some points to one unit, adding to their notes."""
    options = files[0].entry.data
    raw = [file.kept(file.value_column.numbers.values) for file in files]
    kinds = [file.kind or _guess_kind(file, values, options.unit) for file, values in zip(files, raw, strict=True)]
    errors = [
        np.zeros(len(values)) if file.error is None else file.kept(file.error) * _error_factor(file)
        for file, values in zip(files, raw, strict=True)
    ]
    unit = _common_unit(files, raw, kinds) if options.unit == "auto" else options.unit
    if unit != "raw":
        if options.normalise == "together":
            _require_one_median(files, kinds)
            whole = _normalise(files, np.concatenate(raw), np.concatenate(errors), kinds[0], unit)
            values, errors = (np.split(column, np.cumsum(list(map(len, raw)))[:-1]) for column in whole)
        else:
            pairs = [
                _normalise([file], value, error, kind, unit)
                for file, value, error, kind in zip(files, raw, errors, kinds, strict=True)
            ]
            values, errors = [value for value, _ in pairs], [error for _, error in pairs]
        return Scaled(Series(unit=unit, label=unit), values, errors)
    _require_one_kind(files, kinds, "Set `data.unit` to ppt to turn both into relative flux")
    kind, stated = kinds[0], {file.value_unit for file in files}
    quantity = (files[0].indicator or str(files[0].value_column.label)) if kind == "other" else ""
    are_speeds = stated <= METRES_A_SECOND.keys() and (len(stated) > 1 or options.value_unit != "auto")
    if kind == "rv" or are_speeds:
        series, sizes = Series(unit="m/s", kind=kind, label="m/s"), list(map(_velocity_size, files))
    else:
        value_unit = "" if options.value_unit == "auto" else files[0].value_unit
        series = Series(kind=kind, label=_common_label(files, kind), value_unit=value_unit, quantity=quantity)
        sizes = [_magnitude_size(file, files[0]) if kind == "mag" else 1.0 for file in files]
    values, errors = (list(map(np.multiply, arrays, sizes)) for arrays in (raw, errors))
    return Scaled(series, values, errors)


def _common_unit(files: Sequence[Points], raw: list[Floats], kinds: list[str]) -> str:
    wishes = list(map(_natural_unit, files, raw, kinds))
    if "raw" in wishes and len(set(wishes)) > 1:
        raise CelcliError(
            f"{files[wishes.index('raw')].table.path}: its values would be left as they are, while the "
            "other files' fluxes would be divided by their median. Set `data.unit` to ppt or raw for all."
        )
    unit = wishes[0] if len(set(wishes)) == 1 else "ppt"
    for file in files:
        if unit != "raw" and file.value_unit not in FLUX_SCALES:
            whose = "its" if file.entry.data.normalise == "file" else "the files'"
            file.notes.append(f"the flux is in {unit} of {whose} median; `unit: raw` leaves it as it is")
    return unit


def _spread(values: Floats) -> Floats:
    """Return the 2nd, 50th and 98th percentile, of an even sample if there are many values."""
    sample = np.sort(values[:: max(1, len(values) // _SAMPLE_SIZE)])
    return sample[np.round(np.array([0.02, 0.5, 0.98]) * (len(sample) - 1)).astype(int)]


def _error_factor(file: Points) -> float:
    """Return what brings the error to the value's unit, where each states a different one."""
    error = file.columns["error"]
    sizes = {"mag": 1.0, "mmag": 1e-3, "jy": 1.0, "mjy": 1e-3, "ujy": 1e-6} | METRES_A_SECOND
    own = (stated_unit(error) or error.unit.casefold().replace(" ", "")) if error else ""
    of_value = file.value_unit or file.value_column.unit.casefold().replace(" ", "")
    if own in sizes and of_value in sizes:
        return sizes[own] / sizes[of_value]
    if not (error and error.stated_unit) or file.value_column.stated_unit in ("", error.stated_unit):
        return 1.0
    from astropy import units

    with warnings.catch_warnings(action="ignore"), suppress(ValueError):
        return float(units.Unit(error.stated_unit).to(file.value_column.stated_unit))
    return 1.0


def _velocity_size(file: Points) -> float:
    """The file's unit in m/s. If its values state none, its errors may."""
    error = file.columns["error"]
    for unit in file.value_unit, stated_unit(error) if error else "":
        if unit in METRES_A_SECOND:
            if unit != "m/s":
                file.notes.append(f"converted {file.value_column} from {unit} to m/s")
            return METRES_A_SECOND[unit]
    # Of the whole file, as its instruments share a unit.
    errors = np.zeros(0) if file.error is None else file.error[(file.error > 0) & file.selection.rows]
    usual, unknown = np.median(errors) if len(errors) else np.inf, f"nothing gives the unit of {file.value_column}"
    if usual < _FINEST_VELOCITY:
        file.notes.append(f"{unknown}; its errors are too small for m/s, so it was converted from km/s")
        return METRES_A_SECOND["km/s"]
    if usual < 2 * _FINEST_VELOCITY or not len(errors):
        cause = "its errors look like km/s" if len(errors) else "it has no errors to judge that by"
        said = file.warnings if len(errors) else file.notes
        said.append(f"{unknown}, so it was taken as m/s, but {cause}; set `data.value_unit` to km/s or m/s")
    return 1.0


def _magnitude_size(file: Points, first: Points) -> float:
    """The file's unit in that of the first."""
    own, wanted = ("mmag" if each.value_unit == "mmag" else "mag" for each in (file, first))
    if own == wanted:
        return 1.0
    file.notes.append(f"converted {file.value_column} from {own} to {wanted}")
    return 1e-3 if own == "mmag" else 1e3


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
    if file.value_unit in ("raw", *UNIT_SCALES):
        return file.value_unit
    return "ppt" if file.value_unit in FLUX_SCALES or is_well_above_zero(values) else "raw"


def _require_one_kind(files: Sequence[Points], kinds: list[str], remedy: str) -> None:
    for file, kind in zip(files, kinds, strict=True):
        if kind != kinds[0]:
            raise file.table.error(
                f"it holds {_KIND_WORDS[kind]}, and {files[0].table.path} {_KIND_WORDS[kinds[0]]}. {remedy}, "
                "or make each file a series with `split: file`."
            )


def _common_label(files: Sequence[Points], kind: str) -> str:
    first = files[0]
    if kind == "mag":
        return "mmag" if first.value_unit == "mmag" else "mag"
    for file in files:
        ours, theirs = (each.value_column.unit or each.value_unit.replace("raw", "") for each in (file, first))
        if ours and theirs and ours != theirs:
            file.warnings.append(f"its values are in {ours}, and those of {first.table.path} in {theirs}")
    return first.value_unit if first.value_unit in FLUX_SCALES else first.value_column.unit


def _require_one_median(files: Sequence[Points], kinds: list[str]) -> None:
    remedy = "They can have no median in common. Set `data.normalise` to file"
    _require_one_kind(files, kinds, remedy)
    for file in files:
        if file.value_unit != files[0].value_unit:
            raise file.table.error(f"its values are in another unit than those of {files[0].table.path}. {remedy}.")


def _normalise(files: Sequence[Points], values: Floats, errors: Floats, kind: str, unit: str) -> tuple[Floats, Floats]:
    """The values of files that are alike, by their one median."""
    file = files[0]
    column, scale = file.value_column, UNIT_SCALES[unit]
    if kind not in ("flux", "mag"):
        raise file.table.error(
            f"{column} is not a flux, so it cannot be given in {unit}. Set `data.unit` to raw, or "
            "`data.kind` to flux or mag. Under `series:`, one of `kind: rv` does not take the unit of the others."
        )
    if kind == "mag":
        rate = _LN_FLUX_PER_MAGNITUDE * (1e-3 if file.value_unit == "mmag" else 1.0)
        values = np.exp(-rate * (values - np.median(values)))
        errors = rate * values * errors
        for each in files:
            each.notes.append(f"turned the magnitudes in {each.value_column} into flux")
    elif full := FLUX_SCALES.get(file.value_unit):
        # Relative flux is written about 1 as often as about 0.
        is_whole = file.entry.data.value_unit != "auto" and np.median(values) > full / 2
        return (values - full * is_whole) * (scale / full), errors * (scale / full)
    median = np.median(values)
    if median <= 0 or np.mean(values < 0) > 0.25:
        raise file.table.error(
            f"the values in {column} lie around or below zero (median {median:.4g}), so they cannot be "
            f"divided by their median to give {unit}. Set `data.unit` to raw, or say what they are in with "
            "`data.value_unit`."
        )
    values, errors = (values / median - 1) * scale, errors / median * scale
    if not (np.isfinite(values).all() and np.isfinite(errors).all()):
        raise file.table.error(f"{column} spans too wide a range to give in {unit}. Check `data.kind`.")
    return values, errors

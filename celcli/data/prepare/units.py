"""Values as they are fitted: raw, as velocities in m/s, or as the flux's departure from its median."""

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats
from celcli.data.columns.values import stated_unit
from celcli.data.formats.names import SCALED_TITLES
from celcli.data.options import FLUX_SCALES, METRES_A_SECOND, UNIT_SCALES
from celcli.data.rows.points import Points
from celcli.data.series import Series
from celcli.errors import CelcliError

_LN_FLUX_PER_MAGNITUDE = 0.4 * math.log(10)
_USUAL_MAGNITUDES = (2.0, 26.0)
_BRIGHT = 10.0  # mag
_POOR_IF_BRIGHT = 0.02  # mag: a star brighter than that is never measured so poorly
_POOR = 0.4  # mag: no star is
_SAMPLE_SIZE = 20_000
_KIND_WORDS = {"flux": "fluxes", "mag": "magnitudes", "rv": "velocities", "other": "neither fluxes nor magnitudes"}
_THOUSANDFOLD = (200.0, 5000.0)  # the factors, in both noise and scatter, that are put down to a unit


@dataclass(frozen=True)
class Scaled:
    series: Series  # as yet without a name
    columns: dict[Points, tuple[Floats, Floats]]  # the values and errors of each piece's kept rows


def is_well_above_zero(values: Floats) -> bool:
    """Return whether the median can serve to normalise the flux: nearly all values exceed a fifth of it."""
    low, median, _ = _spread(values)
    return bool(low > 0.2 * median > 0)


def scale_values(groups: Sequence[Sequence[Points]]) -> Scaled:
    """Bring pieces of one entry to one unit, adding to their notes. Those of each group share a median."""
    files = [file for group in groups for file in group]
    options = files[0].entry.data
    kinds = {file: file.kind or _guess_kind(file, options.unit) for file in files}
    columns = {
        file: (file.values, 0 * file.values if file.error is None else file.kept(file.error) * _error_factor(file))
        for file in files
    }
    unit = _common_unit(groups, kinds) if options.unit == "auto" else options.unit
    if unit != "raw":
        for group in groups:
            _require_one_median(group, kinds)
            values, errors = (np.concatenate(parts) for parts in zip(*map(columns.__getitem__, group), strict=True))
            edges = np.cumsum([len(columns[file][0]) for file in group])[:-1]
            values, errors = _normalise(group, values, errors, kinds[group[0]], unit)
            columns |= zip(group, zip(np.split(values, edges), np.split(errors, edges), strict=True), strict=True)
        return Scaled(Series(unit=unit, label=unit), columns)
    _require_one_kind(files, kinds, "Set `data.unit` to ppt to turn both into relative flux")
    kind, stated = kinds[files[0]], {file.value_unit for file in files}
    quantity = (files[0].indicator or str(files[0].value_column.label)) if kind == "other" else ""
    if kind == "rv":
        series, sizes = Series(unit="m/s", kind=kind, label="m/s"), [file.speed for file in files]
    elif stated <= METRES_A_SECOND.keys() and (len(stated) > 1 or options.value_unit != "auto"):
        series, sizes = Series(unit="m/s", kind=kind, label="m/s"), [METRES_A_SECOND[x.value_unit] for x in files]
    else:
        value_unit = "" if options.value_unit == "auto" else files[0].value_unit
        series = Series(kind=kind, label=_label(files[0], kind), value_unit=value_unit, quantity=quantity)
        sizes = [_size_of_unit(file, files[0], kind, columns) for file in files]
    return Scaled(
        series, {x: (columns[x][0] * size, columns[x][1] * size) for x, size in zip(files, sizes, strict=True)}
    )


def _common_unit(groups: Sequence[Sequence[Points]], kinds: dict[Points, str]) -> str:
    wishes = [_natural_unit(group, kinds[group[0]]) for group in groups]
    if "raw" in wishes and len(set(wishes)) > 1:
        choices = "ppt or raw" if len(set(kinds.values())) == 1 else "ppt"
        raise CelcliError(
            f"{groups[wishes.index('raw')][0].table.path}: its values would be left as they are, while the "
            f"other files' fluxes would be divided by their median. Set `data.unit` to {choices} for all."
        )
    unit = wishes[0] if len(set(wishes)) == 1 else "ppt"
    for group in groups:
        for file in group if unit != "raw" and group[0].value_unit not in FLUX_SCALES else ():
            whose = "its" if len(group) == 1 else "the files'"
            file.notes.append(f"the flux is in {unit} of {whose} median; `unit: raw` leaves it as it is")
    return unit


def _spread(values: Floats) -> Floats:
    """Return the 2nd, 50th and 98th percentile, of an even sample if there are many values."""
    sample = np.sort(values[:: max(1, len(values) // _SAMPLE_SIZE)])
    return sample[np.round(np.array([0.02, 0.5, 0.98]) * (len(sample) - 1)).astype(int)]


def _unit_of(file: Points) -> str:
    return file.value_unit.replace("raw", "") or file.value_column.unit


def _ratio_of_units(own: str, wanted: str) -> float | None:
    """Return one unit over another, or None if they are not known to measure the same thing."""
    keys = [unit.casefold().replace(" ", "").replace("μ", "u") for unit in (own, wanted)]
    if keys[0] == keys[1]:
        return 1.0
    relative = {unit: 1 / scale for unit, scale in FLUX_SCALES.items()}
    for sizes in {"mag": 1.0, "mmag": 1e-3}, {"jy": 1.0, "mjy": 1e-3, "ujy": 1e-6}, METRES_A_SECOND, relative:
        if set(keys) <= sizes.keys():
            return sizes[keys[0]] / sizes[keys[1]]
    from astropy import units

    with warnings.catch_warnings(action="ignore"), suppress(ValueError):
        return float(units.Unit(own).to(wanted))
    return None


def _error_factor(file: Points) -> float:
    """Return what brings the error to the value's unit, where each states a different one."""
    error = file.columns["error"]
    own = (stated_unit(error) or error.unit) if error else ""
    return (own and _unit_of(file) and _ratio_of_units(own, _unit_of(file))) or 1.0


def _size_of_unit(file: Points, first: Points, kind: str, columns: dict[Points, tuple[Floats, Floats]]) -> float:
    """Return the piece's unit in that of the first: as both state them, or else as their sizes show."""
    own, wanted = _unit_of(file), _unit_of(first)
    if kind == "mag" and "mmag" in (own, wanted):
        own, wanted = _label(file, kind), _label(first, kind)
    if file is first or (own and own == wanted):
        return 1.0
    if not (own and wanted):
        size = _thousandfold(columns[first], columns[file])
        if size != 1:
            file.notes.append(
                f"multiplied {file.value_column} by {size:g}, as only then does it suit {first.table.path}"
            )
        return size
    if (ratio := 1.0 if kind == "mag" and "mmag" not in (own, wanted) else _ratio_of_units(own, wanted)) is None:
        raise file.table.error(
            f"its values are in {own}, and those of {first.table.path} in {wanted}. Set `data.unit` to ppt, which "
            "divides each by its own median, or make each file a series with `split: file`."
        )
    if ratio != 1:
        file.notes.append(f"converted {file.value_column} from {own} to {wanted}")
    return ratio


def _thousandfold(wanted: tuple[Floats, Floats], own: tuple[Floats, Floats]) -> float:
    """Return 1000 or 1/1000 if that brings both the noise and the scatter of some values to those wanted, else 1."""
    if min(len(wanted[0]), len(own[0])) < 5:
        return 1.0
    sizes = [[np.median(error) or np.median(np.abs(np.diff(value))), value.std()] for value, error in (wanted, own)]
    ratios = np.divide(sizes[0], sizes[1])
    for size, factors in (1e3, ratios), (1e-3, 1 / ratios):
        if ((_THOUSANDFOLD[0] < factors) & (factors < _THOUSANDFOLD[1])).all():
            return size
    return 1.0


def _may_be_magnitudes(values: Floats) -> bool:
    low, _, high = _spread(values)
    return bool(_USUAL_MAGNITUDES[0] < low and high < _USUAL_MAGNITUDES[1])


def _rise_from_zero(values: Floats) -> bool:
    """Return whether values lie between about 0 and a small positive number, as a binary's relative magnitudes do."""
    low, median, high = _spread(values)
    return bool(abs(low) < 0.2 * high and high < _USUAL_MAGNITUDES[0] and median < 0.7)


def _guess_kind(file: Points, requested: str) -> str:
    """Return what a column holds whose name and unit say nothing. All its rows are of one kind, whatever the band."""
    if file.entry.has_two_stars and _rise_from_zero(file.values):
        file.assumptions.append(f"{file.value_column} is a magnitude, as it rises from 0; `data.kind` settles it")
        return "mag"
    if not _may_be_magnitudes(file.values):
        return "flux"
    median = float(np.nanmedian(file.value_column.numbers.values[file.selection.rows]))
    error = 0.0 if file.error is None else np.nanmedian(file.error[file.selection.rows])
    values = f"the values near {median:.3g} in {file.value_column}"
    is_too_poor = error > (_POOR_IF_BRIGHT if median < _BRIGHT else _POOR)
    if requested in UNIT_SCALES and (is_too_poor or not file.band):
        raise file.table.error(f"{values} could be magnitudes or fluxes. Set `data.kind` to mag or flux.")
    taken = "fluxes, as their errors are too large for magnitudes" if is_too_poor else "magnitudes"
    file.assumptions.append(f"{values} are {taken}; `data.kind` settles it")
    return "flux" if is_too_poor else "mag"


def _natural_unit(group: Sequence[Points], kind: str) -> str:
    file = group[0]
    if kind != "flux" or (file.kind is None and _may_be_magnitudes(file.values)):
        return "raw"  # which suits them whether or not the guess at their kind is right
    if file.value_unit in ("raw", *UNIT_SCALES):
        return file.value_unit
    values = np.concatenate([each.values for each in group])
    return "ppt" if file.value_unit in FLUX_SCALES or is_well_above_zero(values) else "raw"


def _require_one_kind(files: Sequence[Points], kinds: dict[Points, str], remedy: str) -> None:
    for file in files:
        if kinds[file] != kinds[files[0]]:
            raise file.table.error(
                f"it holds {_KIND_WORDS[kinds[file]]}, and {files[0].table.path} {_KIND_WORDS[kinds[files[0]]]}. "
                f"{remedy}, or make each file a series with `split: file`."
            )


def _label(file: Points, kind: str) -> str:
    if kind == "mag":
        return "mmag" if file.value_unit == "mmag" else "mag"
    return file.value_unit if file.value_unit in FLUX_SCALES else file.value_column.unit


def _require_one_median(files: Sequence[Points], kinds: dict[Points, str]) -> None:
    remedy = "They can have no median in common. Set `data.normalise` to file"
    _require_one_kind(files, kinds, remedy)
    for file in files:
        if file.value_unit != files[0].value_unit:
            raise file.table.error(f"its values are in another unit than those of {files[0].table.path}. {remedy}.")


def _normalise(files: Sequence[Points], values: Floats, errors: Floats, kind: str, unit: str) -> tuple[Floats, Floats]:
    """Normalise the values of files that are alike, by their one median."""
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
        # Relative flux is written about the whole as often as about 0, but never by `write_light_curve`.
        is_whole = column.title not in SCALED_TITLES.values() and np.median(values) > full / 2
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

"""Several files to one star's light curve."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np

from celcli.arrays import Floats, Integers
from celcli.data.columns.labels import select_rows
from celcli.data.columns.points import OUTSIDE_RANGE, Points, describe_unreadable, read_points
from celcli.data.columns.roles import choose_time
from celcli.data.columns.times import read_days
from celcli.data.formats.detect import read_table
from celcli.data.formats.files import check_point_count, display_name, read_bytes
from celcli.data.formats.table import listed, quoted
from celcli.data.prepare.exposures import TOLERANCE, resolve_exposure
from celcli.data.prepare.times import align
from celcli.data.prepare.units import scale_values
from celcli.data.series import DataOptions, LightCurve
from celcli.errors import CelcliError

_DEFAULTS = DataOptions()
_SAME_STAR = 30 / 3600  # degrees, which allows for proper motion between two missions' catalogues


def read_light_curve(
    paths: Sequence[str | Path], options: DataOptions = _DEFAULTS, regressors: Sequence[str] = ()
) -> LightCurve:
    """Read the files of one star, applying every option but `clip`.

    `regressors` names further columns to carry. Raises CelcliError for anything ambiguous.
    """
    if not paths:
        raise CelcliError("no data file was given. Name one or more light-curve files.")
    with _guarded(paths[0]):
        files = _read_files(paths, options, regressors)
        alignment = align(
            [file.table.path for file in files], [file.system for file in files], [file.time for file in files]
        )
        for file, shift in zip(files, alignment.shifts, strict=True):
            file.time = file.time + shift if shift else file.time
        used = _keep_time_range(files, options.time_range)
        scaled = scale_values(used, options.unit)
        exposure = resolve_exposure(used, options.exposure)

        times = [file.kept(file.time) for file in used]
        for file, own in zip(used, times, strict=True):
            if (own[1:] < own[:-1]).any():
                file.notes.append("its rows are out of order, and were sorted by time")
        time = np.concatenate(times)
        order = np.argsort(time, kind="stable") if (time[1:] < time[:-1]).any() else slice(None)
        file_index = np.repeat([files.index(file) for file in used], list(map(len, times)))[order]
        time, value, error = (time[order], np.concatenate(scaled.values)[order], np.concatenate(scaled.errors)[order])

        warnings = [*alignment.warnings, *_compare_files(used, times)]
        warnings += _check_spacing(used, order, time, error, exposure)
        if len(value) > 1 and value.min() == value.max():
            warnings.append("every value is the same, so there is no variability to fit; check `data.value`")
        return LightCurve(
            time=time,
            value=value,
            error=error,
            file_index=file_index.astype(np.intp, copy=False),
            regressors={
                name: np.concatenate([file.kept(file.regressors[name]) for file in used])[order] for name in regressors
            },
            unit=scaled.unit,
            kind=scaled.kind,
            label=scaled.label,
            time_system=str(alignment.system),
            exposure=exposure,
            sources=tuple(file.source() for file in files),
            notes=(*_attributed(files, [file.notes for file in files]), *alignment.notes),
            warnings=(*_attributed(files, [file.warnings for file in files]), *warnings),
        )


def read_times(path: str | Path, options: DataOptions = _DEFAULTS) -> Floats:
    """Return the finite times of a list or a light curve, in days and in the file's order.

    The options were written for the data, and this may be another kind of file: `time` and `select`
    apply only where it has their columns.
    """
    with _guarded(path):
        table = read_table(read_bytes(path), display_name(path), options)
        has_time = options.time is not None and table.has(options.time) and len(table.columns) > 1
        column = choose_time(table, options if has_time else _DEFAULTS)
        days = read_days(table, column, options.time_unit).days
        if describe_unreadable(table, column, days):
            row = int(days.is_unreadable.argmax())
            raise table.error(f"{table.place(row)}: {quoted(column.cells[row])} is not a time. Mend or remove it.")
        select = {key: wanted for key, wanted in options.select.items() if table.has(key)}
        selected, why_none = select_rows(table, select)
        times = days.values[selected & np.isfinite(days.values)]
        if not len(times):
            raise table.error(why_none or f"{column} holds no times. Name another with `data.time`.")
        return times


@contextmanager
def _guarded(path: str | Path) -> Iterator[None]:
    """Files hold infinities and NaNs as a matter of course, so arithmetic on them warns of nothing."""
    try:
        with np.errstate(all="ignore"):
            yield
    except MemoryError:
        raise CelcliError(
            f"{display_name(path)}: there is not enough memory to read the data. Keep only the columns "
            "and rows to be fitted."
        ) from None


def _read_files(paths: Sequence[str | Path], options: DataOptions, regressors: Sequence[str]) -> list[Points]:
    files: dict[str, Points] = {}
    rows = 0
    for path in paths:
        file = read_points(path, options, regressors)
        if twin := files.get(file.sha256):
            raise file.table.error(
                f"its content is the same as that of {twin.table.path}, so every point would count twice. Give it once."
            )
        files[file.sha256] = file
        rows += file.table.rows
        check_point_count(rows, f"{file.table.path} and the files before it" if len(files) > 1 else file.path)
    return list(files.values())


def _keep_time_range(files: list[Points], time_range: tuple[float, float] | None) -> list[Points]:
    """Apply the range, and return the files that still have points; refuse if none has."""
    usable = [file for file in files if file.keep.any()]
    for file in files:
        if file not in usable:
            why = file.why_none_selected or f"no row is usable {file.explain_losses()}."
            if not usable:
                raise file.table.error(why)
            file.warnings.append(why.removesuffix("."))
    if time_range is None:
        return usable
    first = min(file.kept(file.time).min() for file in usable)
    last = max(file.kept(file.time).max() for file in usable)
    for file in usable:
        file.drop((file.time < time_range[0]) | (file.time > time_range[1]), OUTSIDE_RANGE)
    if used := [file for file in usable if file.keep.any()]:
        return used
    raise CelcliError(
        f"{files[0].table.path}{' and the other files' * (len(files) > 1)}: "
        f"no point lies between {time_range[0]:.10g} and "
        f"{time_range[1]:.10g}. The times run from {first:.10g} to {last:.10g} days; set `data.time_range` "
        "within that."
    )


def _attributed(files: list[Points], messages: list[list[str]]) -> list[str]:
    """Name each message's file, saying once what holds for many."""
    paths: dict[str, list[str]] = {}
    for file, own in zip(files, messages, strict=True):
        for message in own:
            paths.setdefault(message, []).append(file.table.path)
    return [
        f"{names[0]}{f' and {len(names) - 1} more' if len(names) > 1 else ''}: {message}"
        for message, names in paths.items()
    ]


def _compare_files(files: list[Points], times: list[Floats]) -> Iterator[str]:
    """Yield the signs that these files are not successive stretches of one light curve."""
    spans = sorted((own.min(), own.max(), file.table.path) for file, own in zip(files, times, strict=True))
    reach, holder = -math.inf, ""
    for start, end, path in spans:
        if start <= reach:
            yield (
                f"{holder} and {path} overlap from {start:.10g} to {min(end, reach):.10g}; if they are two "
                "products of the same observations, those count twice"
            )
        reach, holder = max((reach, holder), (end, path))
    named = {file.table.target: file for file in files if file.table.target}
    if any(not _may_be_one_star(one, other) for one, other in pairwise(named.values())):
        yield f"the files are of different stars ({listed(named)}), but are fitted as one"
    if len(bands := sorted({file.band for file in files if file.band})) > 1:
        yield f"the files are in different bands ({listed(bands)}), but are fitted as one"


def _may_be_one_star(one: Points, other: Points) -> bool:
    """Two IDs are one star's only if they are from different catalogues and point to one place."""
    if str(one.table.target).split()[0] == str(other.table.target).split()[0]:
        return False
    places = [file.table.keyword(key) for file in (one, other) for key in ("RA_OBJ", "DEC_OBJ")]
    if len(known := [degrees for degrees in places if degrees is not None]) < 4:
        return False
    ra, dec, other_ra, other_dec = known
    across = math.remainder(ra - other_ra, 360) * math.cos(math.radians(dec))
    return math.hypot(across, dec - other_dec) < _SAME_STAR


def _check_spacing(
    files: list[Points], order: Integers | slice, time: Floats, error: Floats, exposure: float
) -> list[str]:
    """Refuse exposures that overlap, and warn of equal times that no error bar tells apart."""

    def name_pair(first: int) -> str:
        rows = [np.flatnonzero(file.keep) for file in files]
        owners = np.repeat(np.arange(len(files)), list(map(len, rows)))[order]
        numbers = np.concatenate(rows)[order]
        one, other = (files[owners[point]].table for point in (first, first + 1))
        second = "" if other is one else f"{other.path}: "
        return f"{one.path}: {one.place(int(numbers[first]))} and {second}{other.place(int(numbers[first + 1]))}"

    steps = np.diff(time)
    is_close = steps < exposure * (1 - TOLERANCE)
    if is_close.any():
        first = int(is_close.argmax())
        raise CelcliError(
            f"{name_pair(first)} are {steps[first]:.6g} d apart, so their exposures of {exposure:.6g} d "
            "overlap. Set `data.exposure` to no more than the closest spacing, or to 0."
        )
    ties = np.flatnonzero(steps == 0)
    ties = ties[(error[ties] == 0) & (error[ties + 1] == 0)]
    if not len(ties):
        return []
    more = f", as do {len(ties) - 1} more pairs" if len(ties) > 1 else ""
    return [f"{name_pair(int(ties[0]))} have the same time and no errors{more}; only jitter can reconcile them"]

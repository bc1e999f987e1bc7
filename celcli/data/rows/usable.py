"""Which of a series' rows are measurements, by the file's flags and by the numbers themselves."""

import numpy as np

from celcli.containers import Floats, Mask
from celcli.data.archives.flags import FILLED, FLAGGED, UPPER_LIMIT
from celcli.data.formats import names
from celcli.data.formats.table import Column
from celcli.data.rows.counts import are_few_counts, expected_errors, find_empty_bins
from celcli.data.rows.points import Points
from celcli.data.rows.pooling import part_instruments, refuse_bands_and_stars
from celcli.data.rows.quality import read_flags
from celcli.data.rows.repeats import settle_repeats
from celcli.data.rows.sentinels import find_sentinels, find_time_sentinels

_SAMPLE_SIZE = 10_000  # rows that show whether a column holds counts
_MIN_FOR_SCATTER = 20  # points
_PLACEHOLDER_SCATTER = 0.4  # so many points with errors of 1 scatter less once in 100,000 times
_LARGEST_NUMBER = 1e150  # whose square is finite


def usable_pieces(points: Points, rows: Mask, regressors: set[Column]) -> list[Points]:
    """Drop the rows that are no measurements, and return a piece for each instrument. `rows` are those of its label."""
    flags = read_flags(points)
    points.columns["quality"] = next(iter(flags.columns), None)
    points.notes += flags.notes
    points.assumptions += flags.assumptions
    used = {*points.columns.values(), *regressors}
    refuse_bands_and_stars(points, used)

    for reason in (reason for reason in flags.bad if reason not in (FLAGGED, FILLED)):
        points.drop(flags.bad[reason], reason)  # these say more than "missing value"
    _drop_unmeasured(points, rows)
    for reason, is_bad in flags.bad.items():
        points.drop(is_bad, reason)
    pieces = part_instruments(points, used | flags.known)
    for piece in pieces:
        settle_repeats(piece)
        _weigh_counts_evenly(piece)
    return pieces


def _drop_unmeasured(points: Points, rows: Mask) -> None:
    numbers = points.value_column.numbers
    points.drop(~_is_usable(points.time) | find_time_sentinels(points.time, bool(str(points.system))), "missing time")
    points.drop(numbers.is_limit, UPPER_LIMIT)
    points.drop(~_is_usable(numbers.values), "missing value")
    is_scaled = points.value_column.title in names.SCALED_TITLES.values()
    is_empty = _keep_empty_bins(points)
    if not is_scaled:
        # What stands apart in one instrument may be ordinary in another.
        error = None if points.error is None else np.where(rows, points.error, np.nan)
        is_sentinel = find_sentinels(np.where(rows, numbers.values, np.nan), error, points.kind)
        points.drop(is_sentinel & ~is_empty, "sentinel value")
    if points.error is None:
        points.notes.append(f"has no error column{points.whose * bool(points.indicator)}, so its errors are zero")
    elif points.keep.any() and not np.nan_to_num(points.kept(points.error)).any():
        points.notes.append(f"{points.columns['error']} is empty or all zero{points.whose}, so the errors are zero")
        points.error = points.columns["error"] = None
    elif _are_placeholders(points.kept(points.error), points.values):
        points.notes.append(f"{points.columns['error']} is all 1{points.whose}, which is a placeholder, so is not used")
        points.error = points.columns["error"] = None
    else:
        points.drop(~_is_usable(points.error), "missing error")
        points.drop(points.error <= 0, "non-positive error")
    for name, values in points.regressors.items():
        points.drop(~_is_usable(values), f"missing {name}")


def _are_placeholders(errors: Floats, values: Floats) -> bool:
    """Return whether the errors are all 1, as programs write for none, though the values scatter far less."""
    return len(errors) >= _MIN_FOR_SCATTER and bool((errors == 1).all() and 0 < np.std(values) < _PLACEHOLDER_SCATTER)


def _keep_empty_bins(points: Points) -> Mask:
    column = points.value_column
    is_counted = bool({"rate", "count", "counts"} & {word.rstrip("0123456789") for word in column.name.words})
    is_empty, one = find_empty_bins(column.numbers.values, points.error, points.keep, is_counted)
    if points.error is not None and is_empty.any():
        points.error = np.where(is_empty, one, points.error)
        points.notes.append(f"kept {is_empty.sum()} bins with no counts{points.whose}")
    return is_empty


def _weigh_counts_evenly(points: Points) -> None:
    if points.error is None or points.kind in ("mag", "rv") or not points.keep.any():
        return
    rows, value = np.flatnonzero(points.keep), points.value_column.numbers.values
    sample = rows[:: max(1, len(rows) // _SAMPLE_SIZE)]
    if are_few_counts(value[sample], points.error[sample]) and value[rows].min() >= 0:
        rows = rows[np.argsort(points.time[rows], kind="stable")]
        errors = expected_errors(value[rows], points.error[rows])
        points.error = points.error.copy()
        points.error[rows] = errors
        points.notes.append(
            f"errors of √N would favour the low bins{points.whose}, so each is that of its neighbours' mean counts"
        )


def _is_usable(values: Floats) -> Mask:
    return np.abs(values) < _LARGEST_NUMBER

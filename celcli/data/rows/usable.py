"""Which of a series' rows are measurements, by the file's flags and by the numbers themselves."""

import numpy as np

from celcli.arrays import Floats, Mask
from celcli.data.archives.flags import FILLED, FLAGGED, OUTSIDE_GOOD_TIME, UNEXPOSED, UPPER_LIMIT
from celcli.data.formats import names
from celcli.data.formats.table import Column
from celcli.data.rows.counts import find_empty_bins
from celcli.data.rows.epochs import check_epochs, find_copies
from celcli.data.rows.points import Points
from celcli.data.rows.pooling import check_named_groups, check_other_groups
from celcli.data.rows.quality import read_flags
from celcli.data.rows.sentinels import find_sentinels, find_time_sentinels

_REPEATED = "repeated epoch"
_LARGEST_NUMBER = 1e150  # whose square is finite


def drop_unusable(points: Points, rows: Mask, regressors: set[Column]) -> None:
    """`rows` are those of its label."""
    table, options = points.table, points.entry.data
    flags = read_flags(table, points.value_column, points.system, options.quality)
    points.columns["quality"] = next(iter(flags.columns), None)
    points.notes += flags.notes
    used = {*points.columns.values(), *regressors}
    groups = check_named_groups(table, points.keep, options, used)
    points.band = groups.band
    points.warnings += groups.warnings

    for reason in (reason for reason in flags.bad if reason not in (FLAGGED, FILLED)):
        points.drop(flags.bad[reason], reason)  # these say more than "missing value"
    _drop_unmeasured(points, rows)
    for reason, is_bad in flags.bad.items():
        points.drop(is_bad, reason)
    warnings = list(groups.warnings)
    if not warnings:
        time, value = points.kept(points.time), points.kept(points.value_column.numbers.values)
        notes, warnings = check_other_groups(table, points.keep, options, used | flags.known, time, value)
        points.notes += notes
        points.warnings += warnings
    _settle_repeats(points, is_pooled=bool(warnings))
    gaps = sum(points.dropped.get(reason, 0) for reason in (FILLED, OUTSIDE_GOOD_TIME, UNEXPOSED, _REPEATED))
    if 0 < 2 * (kept := np.count_nonzero(points.keep)) < np.count_nonzero(rows & points.selection.rows) - gaps:
        points.warnings.append(f"only {kept} of {rows.sum()} rows are usable{points.whose} {points.explain_losses()}")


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
    else:
        points.drop(~_is_usable(points.error), "missing error")
        points.drop(points.error <= 0, "non-positive error")
    for name, values in points.regressors.items():
        points.drop(~_is_usable(values), f"missing {name}")


def _keep_empty_bins(points: Points) -> Mask:
    column = points.value_column
    is_counted = bool({"rate", "count", "counts"} & {word.rstrip("0123456789") for word in column.name.words})
    is_empty, one = find_empty_bins(column.numbers.values, points.error, points.keep, is_counted)
    if points.error is not None and is_empty.any():
        points.error = np.where(is_empty, one, points.error)
        points.notes.append(f"kept {is_empty.sum()} bins with no counts{points.whose}, with the error of one count")
    return is_empty


def _settle_repeats(points: Points, is_pooled: bool) -> None:
    column, choice = points.columns["time"], points.entry.data.repeats
    time, value = points.kept(points.time), points.kept(points.value_column.numbers.values)
    stored = np.abs(points.kept(column.numbers.values)).max(initial=0) if column and column.is_single else 0.0
    rounding = float(np.spacing(np.float32(stored))) / points.per_day if stored else 0.0
    epochs = check_epochs(time, value, None if points.error is None else points.kept(points.error), rounding, is_pooled)
    if choice in ("drop", "distinct"):
        repeats = np.zeros(len(points.keep), dtype=bool)
        repeats[points.keep] = epochs.repeats if choice == "drop" else find_copies(time, value)
        points.drop(repeats, _REPEATED)
    if choice == "auto":
        points.warnings += [epochs.warning] * bool(epochs.warning)
        points.notes += [epochs.note] * bool(epochs.note)


def _is_usable(values: Floats) -> Mask:
    return np.abs(values) < _LARGEST_NUMBER

"""Bins with few counts, which a pipeline gives an error of √N.

Those with none get an error of 0. They are data, and without them the rate is too high. And a bin that is low by chance
gets a small error, and so too much weight, which lowers both the rate and its variability.
"""

import numpy as np

from celcli.containers import Floats, Mask

_FEW_COUNTS = 6.0  # where no bin has as few as this, one with none is a gap
_POISSON = 0.3  # how far the variance over the value may stray, for values that no name calls counts
_ENOUGH_COUNTS = 25  # from which √N is within a tenth of the true error
_MIN_BINS = 30  # with counts: fewer could have errors of √N by chance


def find_empty_bins(value: Floats, error: Floats | None, rows: Mask, is_counted: bool) -> tuple[Mask, float]:
    """Return the empty bins among `rows`, and the error of one count, which they take.

    `is_counted` is whether the name says so.
    """
    is_empty = rows & (value == 0) & (True if error is None else error == 0)
    none = np.zeros(len(value), dtype=bool), 0.0
    if not is_empty.any():
        return none
    others = rows & (value > 0) & (True if error is None else error > 0) & np.isfinite(value)
    if not others.any():
        return none
    if error is None:
        return (is_empty, 0.0) if (value[others] % 1 == 0).all() and value[others].min() <= _FEW_COUNTS else none
    ratios = error[others] ** 2 / value[others]
    one = float(np.median(ratios))
    is_poisson = is_counted or (others.sum() > 2 and np.mean(np.abs(ratios / one - 1) < _POISSON) > 0.9)
    return (is_empty, one) if is_poisson and value[others].min() <= _FEW_COUNTS * one < np.inf else none


def are_few_counts(value: Floats, error: Floats) -> bool:
    """Return whether these errors are √N, for too few counts in a bin to be near the true ones."""
    counts, has_counts = (value / error) ** 2, value > 0
    is_whole = np.abs(counts - np.rint(counts)) < 0.01 * np.sqrt(np.maximum(counts, 1))
    if has_counts.sum() < _MIN_BINS or np.ptp(error[has_counts]) == 0:
        return False
    return bool(is_whole[has_counts].mean() >= 0.9 and np.median(counts) < _ENOUGH_COUNTS)


def expected_errors(value: Floats, error: Floats) -> Floats:
    """Return errors from the mean counts of each bin's neighbourhood, in place of these of √N.

    The bins are in order of time, and one with no counts has the error of one count.
    """
    counts, has_counts = (value / error) ** 2, value > 0
    one_count = np.where(has_counts, error / np.sqrt(np.maximum(counts, 1)), error)
    # Each neighbourhood reaches as far each way as it takes to gather half of enough counts.
    before = np.r_[0.0, np.cumsum(counts)]
    rows = np.arange(len(value))
    first = np.minimum(np.searchsorted(before, before[:-1] - _ENOUGH_COUNTS / 2, side="right") - 1, rows).clip(0)
    end = np.maximum(np.searchsorted(before, before[1:] + _ENOUGH_COUNTS / 2), rows + 1).clip(max=len(value))
    return one_count * np.sqrt((before[end] - before[first]) / (end - first))

"""Numbers such as 99.99 that stand for "no value"."""

import numpy as np

from celcli.containers import Floats, Mask

# In single precision, so that a FITS column's 99.99 matches too.
_NINES = np.array(
    [
        *(9.99, 9.999, 9.9999, 29.999, 99, 99.9, 99.99, 99.999, 99.9999),
        *(999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999, 1e20, 1e30, 1e32),
    ],
    dtype=np.float32,
)
_MJD_OF_JD_ZERO = -2400000.5  # a placeholder for a JD lies before it once it is turned into an MJD
_FAINTEST_MAGNITUDE = 50.0
_LARGEST_MAGNITUDE_ERROR = 9.0
_MIN_POINTS_TO_JUDGE_ZERO = 10


def find_sentinels(value: Floats, error: Floats | None, kind: str | None) -> Mask:
    """Mark the rows with a sentinel. Among fluxes near 100, 99.99 is a measurement, and is left."""
    is_nines = _is_nines(value)
    found = np.zeros(len(value), dtype=bool)
    if error is not None:
        has_nines = _is_nines(error)
        found |= has_nines & is_nines & (value == error)
        found |= _stands_apart(error, has_nines)
        if kind == "mag" and (error < _LARGEST_MAGNITUDE_ERROR).any():
            found |= has_nines
    if kind == "mag":
        found |= is_nines & (np.abs(value) > _FAINTEST_MAGNITUDE)
    found |= _stands_apart(value, is_nines)
    return found | _zeros_apart(np.where(found, np.nan, value) if found.any() else value)


def find_time_sentinels(days: Floats, is_dated: bool) -> Mask:
    """Mark times of -999 and the like. Among dates, mark 0 if it is long before the others, and any before JD 0."""
    found = np.zeros(len(days), dtype=bool)
    if (days <= 0).any():
        found = _stands_apart(days, _is_nines(days) & (days < -50))
        found |= _zeros_apart(np.where(found, np.nan, days)) & is_dated
        found |= _stands_apart(days, days < _MJD_OF_JD_ZERO) & is_dated
    return found


def _is_nines(values: Floats) -> Mask:
    sizes = np.abs(values).astype(np.float32)
    lowest, highest = np.fmin.reduce(sizes), np.fmax.reduce(sizes)
    return np.isin(sizes, _NINES[(lowest <= _NINES) & (highest >= _NINES)])


def _zeros_apart(values: Floats) -> Mask:
    is_zero = values == 0
    is_enough = len(values) - np.count_nonzero(is_zero) >= _MIN_POINTS_TO_JUDGE_ZERO
    return _stands_apart(values, is_zero & is_enough, ranges=3.0)


def _stands_apart(values: Floats, is_suspect: Mask, ranges: float = 1.0) -> Mask:
    """Keep the suspects that lie further outside the other values than those spread."""
    if not is_suspect.any():
        return is_suspect
    others = values[np.isfinite(values) & ~is_suspect]
    if not len(others):
        return np.zeros(len(values), dtype=bool)
    low, high = others.min(), others.max()
    margin = max(ranges * (high - low), 0.1 * abs(high))
    return is_suspect & ((values < low - margin) | (values > high + margin))

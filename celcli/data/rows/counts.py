"""Bins with no counts, which a pipeline gives an error of 0. They are data, and without them the rate is too high."""

import numpy as np

from celcli.arrays import Floats, Mask

_FEW_COUNTS = 6.0  # where no bin has as few as this, one with none is a gap
_POISSON = 0.3  # how far the variance over the value may stray, for values that no name calls counts


def find_empty_bins(value: Floats, error: Floats | None, rows: Mask, is_counted: bool) -> tuple[Mask, float]:
    """Those among `rows`, and the error of one count, which they take. `is_counted` is whether the name says so."""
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

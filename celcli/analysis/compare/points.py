"""Two readings of one star's files as the same points, so that likelihoods on them compare."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from celcli.containers import Floats, Mask
from celcli.data.options import UNIT_SCALES
from celcli.data.series import LightCurve

_ROUNDING = 1e-7  # of the values' range


def log_jacobian(curve: LightCurve, reference: LightCurve) -> float | None:
    """What to add to ln L of `curve` for a density in the unit of `reference`. None if they are other points."""
    if not np.array_equal(curve.time, reference.time):
        return None
    if np.array_equal(curve.value, reference.value):
        return 0.0 if np.array_equal(curve.error, reference.error) else None
    labels = [curve.file_index, curve.series_index, reference.series_index, curve.offset_index, reference.offset_index]
    pieces = np.unique(labels, axis=1, return_inverse=True)[1]
    total = 0.0
    for rows in (pieces.ravel() == piece for piece in np.unique(pieces)):
        slopes = _slopes(curve, reference, rows)
        if slopes is None or not np.allclose(curve.error[rows], slopes * reference.error[rows], 1e-6, 0):
            return None
        total += float(np.log(slopes).sum())
    return total


def _slopes(curve: LightCurve, reference: LightCurve, rows: Mask) -> Floats | None:
    """The derivative of one file's values in `curve` by those in `reference`, if a change of unit is all there is."""
    pair = [(one.value[rows], one.series[one.series_index[rows][0]]) for one in (curve, reference)]
    has_magnitudes = any(series.kind == "mag" for _, series in pair)
    lines, rates = [], []
    for value, series in pair:
        if has_magnitudes and series.unit in UNIT_SCALES:  # a magnitude is linear in the flux's logarithm
            flux = np.maximum(UNIT_SCALES[series.unit] + value, 1e-300)
            lines.append(-np.log(flux))
            rates.append(1 / flux)
        else:
            lines.append(value)
            rates.append(np.ones(len(value)))
    own, other = (line - line.mean() for line in lines)
    if not (own.any() and other.any()):
        return None
    slope = own @ other / (other @ other)
    is_line = slope > 0 and np.abs(own - slope * other).max() <= _ROUNDING * np.ptp(own)
    return slope * rates[1] / rates[0] if is_line else None


def on_common_points(curves: Sequence[LightCurve]) -> list[LightCurve]:
    """Each without the points that clipping took from another."""
    keys = list(map(_keys, curves))
    commons = [np.all([np.isin(own, other) for other in keys], axis=0) for own in keys]
    return [
        curve if common.all() else curve.without(~common, "clipped")
        for curve, common in zip(curves, commons, strict=True)
    ]


def clipped_like(curve: LightCurve, whole: LightCurve, clipped: LightCurve) -> LightCurve:
    """`curve` has the points of `whole`, and loses those that `clipped` lacks."""
    drop = ~np.isin(whole.time + 1j * whole.value, clipped.time + 1j * clipped.value)
    return replace(curve.without(drop, "clipped"), warnings=clipped.warnings)


def _keys(curve: LightCurve) -> np.ndarray:
    return curve.time + 1j * (curve.file_index * len(curve.series) + curve.series_index)

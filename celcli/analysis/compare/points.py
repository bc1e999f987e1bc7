"""Two readings of one star's files as the same points, so that likelihoods on them can be compared."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from celcli.containers import Floats, Mask
from celcli.data.options import UNIT_SCALES
from celcli.data.series import LightCurve, Series

_ROUNDING = 1e-7  # of the values' range


def log_jacobian(curve: LightCurve, reference: LightCurve) -> float | None:
    """Return what to add to ln L of `curve` for a density in the unit of `reference`; None if they are other points."""
    if not np.array_equal(curve.time, reference.time):
        return None
    if np.array_equal(curve.value, reference.value):
        return 0.0 if np.array_equal(curve.error, reference.error) else None

    # Each file, series and offset may have been normalised on its own.
    labels = [curve.file_index, curve.series_index, reference.series_index, curve.offset_index, reference.offset_index]
    piece_index = np.unique(labels, axis=1, return_inverse=True)[1].ravel()
    total = 0.0
    for piece in np.unique(piece_index):
        rows = piece_index == piece
        slopes = _slopes(curve, reference, rows)
        if slopes is None or not np.allclose(curve.error[rows], slopes * reference.error[rows], rtol=1e-6, atol=0):
            return None
        total += float(np.log(slopes).sum())
    return total


def on_common_points(curves: Sequence[LightCurve]) -> list[LightCurve]:
    """Return each light curve without the points that clipping took from another."""
    all_keys = [_point_keys(curve) for curve in curves]
    trimmed = []
    for curve, keys in zip(curves, all_keys, strict=True):
        is_common = np.all([np.isin(keys, other) for other in all_keys], axis=0)
        trimmed.append(curve if is_common.all() else curve.without(~is_common, "clipped"))
    return trimmed


def clipped_like(curve: LightCurve, whole: LightCurve, clipped: LightCurve) -> LightCurve:
    """Return `curve`, which has the points of `whole`, without those that `clipped` lacks."""
    return replace(curve.without(~whole.is_in(clipped), "clipped"), warnings=clipped.warnings)


def _slopes(curve: LightCurve, reference: LightCurve, rows: Mask) -> Floats | None:
    """Return the derivative of these values in `curve` by those in `reference`; None if more than the unit differs."""
    series = curve.series[curve.series_index[rows][0]]
    reference_series = reference.series[reference.series_index[rows][0]]
    has_magnitudes = "mag" in (series.kind, reference_series.kind)
    values, derivatives = _linearised(curve.value[rows], series, has_magnitudes)
    reference_values, reference_derivatives = _linearised(reference.value[rows], reference_series, has_magnitudes)
    if not (values.any() and reference_values.any()):
        return None
    slope = values @ reference_values / (reference_values @ reference_values)
    is_line = slope > 0 and np.abs(values - slope * reference_values).max() <= _ROUNDING * np.ptp(values)
    return slope * reference_derivatives / derivatives if is_line else None


def _linearised(values: Floats, series: Series, has_magnitudes: bool) -> tuple[Floats, Floats]:
    """Return values about their mean, on a scale where a change of unit is linear, and that scale's absolute slope.

    Where either reading is in magnitudes, a relative flux must be put on the scale of its logarithm.
    """
    derivatives = np.ones(len(values))
    if has_magnitudes and series.unit in UNIT_SCALES:
        flux = np.maximum(UNIT_SCALES[series.unit] + values, 1e-300)
        values = -np.log(flux)
        derivatives = 1 / flux
    return values - values.mean(), derivatives


def _point_keys(curve: LightCurve) -> np.ndarray:
    """Return each point's time, file and series as one complex number, which `np.isin` can look up."""
    return curve.time + 1j * (curve.file_index * len(curve.series) + curve.series_index)

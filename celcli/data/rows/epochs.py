"""Points that share a time: one exposure listed twice, or times that were rounded."""

from typing import NamedTuple

import numpy as np

from celcli.arrays import Floats, Mask

_FEW = 0.02  # of the points: fewer repeats bend no fit
_ALIKE = 0.3  # in errors of their difference: the median is 0.67 for two exposures, and far less for copies of one
_COARSE = 0.05  # of the usual spacing
_MINUTE = 1 / 1440


class Epochs(NamedTuple):
    repeats: Mask  # all but the first row at each time
    warning: str = ""
    note: str = ""


def check_epochs(time: Floats, value: Floats, error: Floats | None, rounding: float, is_pooled: bool) -> Epochs:
    """`rounding` is the step of the times as they were stored, in days, where that was in single precision.

    Bands or cameras that are pooled may well share their times.
    """
    repeats = np.zeros(len(time), dtype=bool)
    if len(time) < 2 or (not rounding and (time[1:] > time[:-1]).all()):
        return Epochs(repeats)
    order = np.argsort(time, kind="stable")
    lags = np.diff(time[order])
    first, second = order[:-1][lags == 0], order[1:][lags == 0]
    repeats[second] = True
    if rounding > _COARSE * np.median(lags) and (len(first) or rounding > _MINUTE / 6):
        said = f"the times are rounded to steps of {_duration(rounding)}, as they were stored in 32 bits"
        return Epochs(repeats, f"{said}, which hides whatever is faster. Export them again in double precision")
    note = f"the times were stored in 32 bits, in steps of {_duration(rounding)}" if rounding > _MINUTE else ""
    if len(first) <= max(_FEW * len(time), 2):
        return Epochs(repeats, note=note)
    allowed = 0.0 if error is None else _ALIKE * np.hypot(error[first], error[second])
    counted = f"{len(first)} of {len(time)} rows have the time of another"
    if np.mean(np.abs(value[first] - value[second]) <= allowed) > 0.5:
        return Epochs(
            repeats,
            f"epochs repeat: {counted}, and nearly its value, so they count twice. "
            "Set `data.repeats` to drop, or to keep",
        )
    if len(first) > 0.6 * len(time) and lags.any() and not is_pooled:
        step = _duration(float(lags[lags > 0].min()))
        return Epochs(
            repeats,
            f"the times are rounded, it seems, to steps of {step}: {counted}. Export them with every digit; "
            "if they are right, set `data.repeats` to keep",
        )
    return Epochs(repeats, note=counted)


def find_copies(time: Floats, value: Floats) -> Mask:
    """The rows with the time and the value of an earlier one."""
    is_copy = np.ones(len(time), dtype=bool)
    is_copy[np.unique(time + 1j * value, return_index=True)[1]] = False
    return is_copy


def _duration(days: float) -> str:
    size, unit = next(
        (x for x in ((1, "days"), (24, "hours"), (1440, "minutes")) if days * x[0] >= 2), (86400, "seconds")
    )
    return f"{days * size:.3g} {unit}"

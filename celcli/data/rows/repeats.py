"""Rows of one instrument that share a time: an exposure that is listed twice, or times that were rounded."""

import numpy as np

from celcli.containers import Floats, Mask
from celcli.data.rows.points import REPEATED, Points
from celcli.findings import DataReason, Finding
from celcli.wording import duration

SAME_TIME = 1e-5  # days: two listings of one exposure may differ in their last digit
SAME_VISIT = 1e-3  # days: papers that list one spectrum may round its time differently
_ROUNDED_COPIES = (1e-3, 1e-4)  # days: the steps to which they do
_EXACT = 1e-4  # of such a step: what a double holds of a Julian date
_FEW = 0.02  # fraction of the rows: so few at the time of another change no fit
_MANY = 0.2  # fraction of the rows: so many at the time of another need an explanation
_ALIKE = 0.3  # in errors of their difference: the median is 0.67 for two exposures, and far less for copies of one

_MINUTE = 1 / 1440
_USUAL_STEPS = (1.0, 0.25, 0.1, 0.01, 0.001)  # days: decimals, and that of a Julian date in 32 bits
_FINEST_STEP = _MINUTE / 6  # a finer step is under any exposure that is worth fitting
_COARSE = 0.05  # a step is worth a finding from this fraction of the usual spacing, or from this many days
_OFF_GRID = 0.02  # of a step: what printing may add to a time that lies on the grid
_MIN_ON_GRID = 5  # spacings: fewer may lie on a grid by chance


def settle_repeats(points: Points) -> None:
    """Drop the rows that list an exposure again, as `data.repeats` asks, and report shared times that remain."""
    choice = points.entry.data.repeats
    if choice == "keep" or np.count_nonzero(points.keep) < 2 or _is_steady(points.kept(points.time)):
        return
    points.drop_kept(find_copies(points.kept(points.time), points.values), REPEATED)
    time = points.kept(points.time)
    earlier, later = _pairs_at_one_time(time)
    is_repeat = np.zeros(len(time), dtype=bool)
    is_repeat[later] = True
    is_listed_again = choice == "auto" and _are_listed_again(points, earlier, later)
    if choice == "drop" or is_listed_again:
        points.drop_kept(is_repeat, REPEATED)
    if choice == "auto" and (count := points.dropped.get(REPEATED)):
        points.notes.append(
            f"dropped {count} rows that list an exposure again{points.whose}; `repeats: keep` keeps them"
        )
    if is_listed_again:
        _report_times(points, time[~is_repeat], shared=0)
    else:
        _report_times(points, time, shared=len(later))


def _are_listed_again(points: Points, earlier: np.ndarray, later: np.ndarray) -> bool:
    """Return whether these pairs of kept rows, each at one time, are two listings of one exposure."""
    count, rows = len(later), int(np.count_nonzero(points.keep))
    if not _exceeds(count, _FEW, rows):
        return False
    # Where most repeats were exact copies, the few that differ are the same exposures, reduced again.
    follow_copies = not _exceeds(count, _MANY, rows) and points.dropped.get(REPEATED, 0) > count
    return follow_copies or _are_alike(points, earlier, later)


def _report_times(points: Points, time: Floats, shared: int) -> None:
    """Add a finding if these times, in days, were rounded, or if many rows (`shared`) have the time of another."""
    are_many = _exceeds(shared, _MANY, len(time))
    counted = f"{shared} of {len(time)} rows have the time of another"
    if step := _rounding_step(np.sort(time), _single_precision_step(points)):
        damage = f"{counted}, which hides" if are_many else "that hides"
        message = (
            f"the times are rounded to steps of {duration(step)}, and {damage} whatever is faster. Export them with "
            "every digit; if they are exact, set `data.repeats` to keep"
        )
        # Where many rows share each date, a fast signal can pass for one of any period. So no timescale is safe.
        points.warnings.append(Finding(DataReason.ROUNDED_TIMES, message, value=None if are_many else step))
    elif are_many and points.entry.data.repeats == "auto":
        message = (
            f"{counted}{points.whose}, but not its value. If they are two reductions of one exposure, set "
            "`data.repeats` to drop; if they are bands or cameras, set `data.split`; else set `data.repeats` to keep"
        )
        points.warnings.append(Finding(DataReason.SHARED_TIMES, message))


def _exceeds(count: int, fraction: float, total: int) -> bool:
    """Return whether the count is over this fraction of the total, and over two, which may be a slip in any file."""
    return count > max(fraction * total, 2)


def find_copies(time: Floats, value: Floats) -> Mask:
    """Mark the rows that have the time and the value of an earlier one."""
    if (time[1:] > time[:-1]).all():
        return np.zeros(len(time), dtype=bool)
    is_copy = np.ones(len(time), dtype=bool)
    is_copy[np.unique(time + 1j * value, return_index=True)[1]] = False
    return is_copy


def _is_steady(time: Floats) -> bool:
    """Return whether nearly every point follows the last at one cadence, and none sooner, as in a mission's files."""
    lags = np.diff(time)
    shortest = lags.min()
    return bool(shortest > 0 and np.mean(lags < (1 + _OFF_GRID) * shortest) > 1 - _FEW)


def _pairs_at_one_time(time: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows that are followed by another at the same time, and those others."""
    order = np.argsort(time, kind="stable")
    lags = np.diff(time[order])
    is_tie = lags <= SAME_TIME
    for step in _ROUNDED_COPIES if (lags <= SAME_VISIT).any() else ():
        is_rounded = np.abs(time / step - np.rint(time / step))[order] < _EXACT
        is_tie |= (is_rounded[1:] | is_rounded[:-1]) & (lags <= step / 2 + SAME_TIME)
    if is_tie.any():  # fast photometry has exposures that really are this close
        is_tie &= lags <= 0.01 * np.quantile(lags, 0.75)
    return order[:-1][is_tie], order[1:][is_tie]


def _are_alike(points: Points, earlier: np.ndarray, later: np.ndarray) -> bool:
    """Return whether most of these pairs of kept rows agree far better than two exposures would."""
    if points.error is None:
        return False
    value, error = points.values, points.kept(points.error)
    allowed = _ALIKE * np.hypot(error[earlier], error[later])
    return bool(np.mean(np.abs(value[earlier] - value[later]) <= allowed) > 0.5)


def _single_precision_step(points: Points) -> float:
    """Return the step, in days, that the times have if they ever went through 32 bits."""
    column = points.columns["time"]
    stored = np.abs(points.kept(column.numbers.values)).max() if column and column.holds == "numbers" else 0.0
    return float(np.spacing(np.float32(stored))) / points.per_day


def _rounding_step(time: Floats, single_step: float) -> float:
    """Return the step, in days, to which these sorted times were rounded, or 0 if it is too fine to matter.

    Points at a steady cadence lie on a grid too, but with no two at one time. Their times are taken as exact.
    """
    every_lag = np.diff(time)
    lags = every_lag[every_lag > 0]
    if len(lags) < _MIN_ON_GRID:
        return 0.0
    shortest = float(lags.min())
    has_ties = _exceeds(len(every_lag) - len(lags), _FEW, len(time))
    short = lags[lags < 2.5 * shortest]
    # A cadence that is just the step of 32 bits would be a coincidence, so nearly every spacing must bear it out.
    needed = 1 - _MANY if abs(shortest - single_step) < _OFF_GRID * shortest else _MANY
    if not has_ties and np.mean(lags < (1 + _OFF_GRID) * shortest) > needed and _is_on_grid(short, shortest):
        return 0.0
    candidates = [*_USUAL_STEPS, single_step, *([shortest] if has_ties else [])]
    possible = (step for step in candidates if _FINEST_STEP < step < 1.1 * shortest)
    step = max((step for step in possible if _is_on_grid(lags, step)), default=0.0)
    is_coarse = step > _COARSE * min(np.median(lags), 1.0) or (step == single_step and step > _MINUTE)
    return step if is_coarse else 0.0


def _is_on_grid(lags: Floats, step: float) -> bool:
    steps = lags / step
    return bool((np.abs(steps - np.rint(steps)) < _OFF_GRID).all())

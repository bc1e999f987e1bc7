"""Whether groups of points differ in zero point, or only as the star varies.

Two models are compared by their restricted likelihoods (Patterson and Thompson 1971). In one, a single stationary
process runs through all the groups. In the other, each group also has an offset, drawn from a Gaussian of unknown
width. The process is a damped random walk, a Matérn-3/2 term and white noise, which suits stars both rough and smooth.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from celcli.containers import Floats
from celcli.solver import NotPositiveDefinite, Process, Schedule, exponential, oscillator

Group = tuple[Floats, Floats]  # times in days, and values in a unit that all the groups share

SURE_GAIN = 3.5  # in ln L: what the offsets must gain. `python -m benchmarks zero_points` shows the gains of both kinds
_GROUPS_AT_ONCE = 20  # the cost grows as their number squared
_MAX_POINTS = 1500  # in those groups; more are averaged in bins
_OFFSET_VARIANCES = np.geomspace(1e-3, 1e12, 60)  # over that of the white noise
_LOG_VARIANCES = (-8.0, 22.0)  # the bounds on each term's, over that of the white noise
_START_VARIANCES = (-3.0, 3.0, 9.0)


def have_steps(groups: Sequence[Group]) -> bool:
    """Return whether some of these groups surely differ in zero point."""
    ordered = sorted(groups, key=lambda group: group[0].min())
    firsts = range(0, len(ordered) - 1, _GROUPS_AT_ONCE - 1)
    # More sets of groups give chance more tries.
    needed = SURE_GAIN + math.log(len(firsts) or 1)
    return any(gain_of_offsets(ordered[first : first + _GROUPS_AT_ONCE]) > needed for first in firsts)


def gain_of_offsets(groups: Sequence[Group]) -> float:
    """Return how much higher ln L is if each group has an offset of its own."""
    from scipy.optimize import minimize

    models = _Models([_binned(group, _MAX_POINTS // len(groups)) for group in groups])
    if not models.can_be_fitted:
        return 0.0
    lags = np.diff(models.time)
    log_times = math.log(np.median(lags[lags > 0])), math.log(3 * np.ptp(models.time))
    bounds = [_LOG_VARIANCES, log_times] * 2
    walks = [(variance, log_time) for variance in _START_VARIANCES for log_time in np.linspace(*log_times, 3)[1:]]
    smooth = list(product(_START_VARIANCES, np.linspace(*log_times, 6)[1:]))
    starts = [(*walk, *smooth[0]) for walk in walks] + [(*walks[0], *term) for term in smooth]
    likelihoods = np.array([models.log_likelihoods(start) for start in starts])

    def find_map(model: int, start: Sequence[float]) -> tuple[float, Sequence[float]]:
        found = minimize(lambda x: -models.log_likelihoods(x)[model], start, bounds=bounds, options={"ftol": 1e-8})
        return -found.fun, found.x

    with_offsets, optimum = find_map(1, starts[likelihoods[:, 1].argmax()])
    # The model without offsets gets a start of each kind, so that the gain is not that of a poor optimum.
    best_walk, best_smooth = likelihoods[: len(walks), 0].argmax(), len(walks) + likelihoods[len(walks) :, 0].argmax()
    without = max(find_map(0, start)[0] for start in (optimum, starts[best_walk], starts[best_smooth]))
    return max(with_offsets - without, 0.0)


def _binned(group: Group, most: int) -> Group:
    """Return the means of runs of successive points, so that there are no more than `most`."""
    order = np.argsort(group[0])
    size = math.ceil(len(order) / most)
    time, value = (column[order][: len(order) // size * size].reshape(-1, size).mean(axis=1) for column in group)
    return time, value


class _Models:
    """The two models of some groups, in the unit of the white noise, whose size is fitted in closed form."""

    def __init__(self, groups: Sequence[Group]) -> None:
        time, value = (np.concatenate(columns) for columns in zip(*groups, strict=True))
        member = np.repeat(np.eye(len(groups)), [len(own) for own, _ in groups], axis=0)
        order = np.argsort(time)
        self.time = time[order] - time.min()
        self.can_be_fitted = bool(len(time) > len(groups) + 1 and np.ptp(time) and np.ptp(value))
        # The columns are the groups, the common offset and the values.
        self._columns = np.column_stack([member, np.ones(len(time)), (value - value.mean()) / value.std()])[order]
        self._schedule = Schedule(self.time)

    def log_likelihoods(self, parameters: Sequence[float]) -> tuple[float, float]:
        """Return ln L without offsets and with them, up to one constant.

        The parameters are the logarithms of the random walk's variance and timescale, and then of the smooth term's.
        """
        walk_variance, walk_time, smooth_variance, smooth_time = np.exp(parameters)
        rate = math.sqrt(3) / smooth_time
        blocks = [exponential(walk_variance, 1 / walk_time), oscillator(smooth_variance, rate, rate**2)]
        process = Process(blocks, self._schedule, np.ones(len(self.time)))
        try:
            white = process.whiten(self._columns)
        except NotPositiveDefinite:
            return -1e10, -1e10
        common = white[:, -2]
        precision = common @ common
        white -= np.outer(common, common @ white / precision)
        groups, values = white[:, :-2], white[:, -1]
        # Offsets of variance s add s G G' to the covariance, which is diagonal in the eigenvectors of G' G.
        eigenvalues, vectors = np.linalg.eigh(groups.T @ groups)
        eigenvalues, along = eigenvalues[1:], vectors[:, 1:].T @ (groups.T @ values)  # the first is the common offset
        variances = np.r_[0.0, _OFFSET_VARIANCES][:, None]
        growth = 1 + variances * np.maximum(eigenvalues, 0)
        total = values @ values
        misfit = np.maximum(total - (variances * along**2 / growth).sum(axis=1), 1e-12 * total)
        log_determinant = process.log_determinant() + math.log(precision) + np.log(growth).sum(axis=1)
        likelihoods = -((len(self.time) - 1) * np.log(misfit) + log_determinant) / 2
        return float(likelihoods[0]), float(likelihoods.max())

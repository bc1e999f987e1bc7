"""A surrogate likelihood for the non-linear means under fixed noise, whose cost does not grow with the points.

It is a reduced-order quadrature (Canizares and others 2013). Over a posterior, a mean such as a transit differs from
its best form in only a few dozen shapes. Its values at a few nodes give the weights of those, and ln L is quadratic in
the weights.
"""

import numpy as np

from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.model.priors import Natural
from celcli.model.problem import Problem
from celcli.model.surrogate.settings import REDUCED_ORDER


class ReducedOrder:
    """An approximation to the ln L of a problem in which only non-linear means are free.

    It is exact at the `anchor`, where ln L is `value`, and close to that for means like those of the first `thetas`.
    """

    def __init__(self, problem: Problem, anchor: Natural, value: float, thetas: Natural) -> None:
        self._mean, self._value = problem.mean, value
        curve, noise = problem.curve, problem.process(anchor)
        thetas = np.vstack([anchor, thetas[: min(REDUCED_ORDER.curves, REDUCED_ORDER.max_values // len(curve))]])
        curves = self._mean.nonlinear_at_data(thetas)
        best, sigma = curves[:, 0].copy(), np.sqrt(noise.noise() + 1e-300)
        curves -= best[:, None]
        curves /= sigma[:, None]
        shapes = _main_shapes(np.nan_to_num(curves, copy=False))

        whitened = noise.whiten(np.column_stack([problem.residual(anchor), shapes * sigma[:, None]]))
        products = whitened[:, 1:].T @ whitened
        self._slope, self._precision = products[:, 0], products[:, 1:]

        weights = _node_weights(np.square(shapes).sum(axis=1), REDUCED_ORDER.nodes_per_shape * (shapes.shape[1] + 4))
        nodes = np.concatenate([rows[weights[rows] > 0] for rows in curve.series_rows])
        with_nodes = np.unique(curve.series_index[nodes]).tolist()
        self._nodes = {x: self._mean.points_at((weights > 0) & (curve.series_index == x), x) for x in with_nodes}
        self._best, self._scale = best[nodes, None], (weights / sigma)[nodes, None]
        self._shapes = shapes[nodes] * weights[nodes, None]
        self._to_amounts = np.linalg.pinv(self._shapes, 1e-3)

    def __call__(self, theta: Natural) -> Floats:
        """Return the approximate ln L for `theta` of shape (walkers, k). What no shape explains counts against it."""
        values = np.vstack([self._mean.nonlinear(theta, points, series) for series, points in self._nodes.items()])
        change = (values - self._best) * self._scale
        amounts = self._to_amounts @ change
        unexplained = np.square(change - self._shapes @ amounts).sum(axis=0)
        gain = self._slope @ amounts - ((amounts * (self._precision @ amounts)).sum(axis=0) + unexplained) / 2
        return np.where(np.isfinite(gain), self._value + gain, -np.inf)


def _main_shapes(curves: Floats) -> Floats:
    """Return orthonormal columns that span all that matters of these, which are in units of the noise."""
    variances, vectors = np.linalg.eigh(curves.T @ curves)
    least = max(curves.shape[1] * REDUCED_ORDER.min_signal**2, 1e-13 * variances[-1])
    kept = np.flatnonzero(variances > least)[-REDUCED_ORDER.max_rank :]
    if not len(kept):
        raise NoFiniteLikelihood("the means do not change at the data.")
    return curves @ (vectors[:, kept] / np.sqrt(variances[kept]))


def _node_weights(leverage: Floats, count: int) -> Floats:
    """Return a weight for each point, which is 0 but for about `count` that are spread evenly over their leverage.

    A sum of squares over the weighted nodes then estimates that over all the points. The golden ratio spreads them, as
    an even spacing could beat against the signal's period.
    """
    chances = leverage / leverage.sum()
    picks = np.searchsorted(np.cumsum(chances), (np.arange(count) + np.arange(1, count + 1) * 0.6180339887 % 1) / count)
    times_picked = np.bincount(picks, minlength=len(chances))
    return np.sqrt(np.divide(times_picked, count * chances, out=np.zeros(len(chances)), where=times_picked > 0))

"""An invertible map, fitted to samples, that brings them close to a unit Gaussian: a small normalising flow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from celcli.containers import Floats, Integers
from celcli.posterior.mixture import without_chance_correlations
from celcli.posterior.settings import PROPOSAL_FIT

_QUANTILES = np.array([0.01, 0.04, 0.13, 0.3, 0.5, 0.7, 0.87, 0.96, 0.99])  # at which each axis has a knot
# Two more knots lie on each side, so many standard deviations of the Gaussian further out. The pieces between them
# grow longer, as a short burn-in has not seen the far tails.
_TAIL_STEPS = np.array([0.4, 0.8])
_TAIL_STRETCH = np.cumsum(0.4 * np.array([1.7, 8.6]))
_GAUSSIAN = np.r_[ndtri(_QUANTILES[0]) - _TAIL_STEPS[::-1], ndtri(_QUANTILES), ndtri(_QUANTILES[-1]) + _TAIL_STEPS]
_CHANCE_GAIN = 40  # in summed log density: what a bend may gain on samples that repeat each other
_MAX_BENT_AXES = 50


@dataclass(frozen=True, eq=False)
class Warp:
    """A map in four steps: standardise; straighten curved ridges; decorrelate; and make each axis Gaussian.

    A bend shifts an axis by a function of one that is never shifted, so it keeps volume and is easily undone. The last
    step is linear between quantiles, and takes out the skew and the flat tails that no few components could follow.
    Points have shape (count, k).
    """

    centre: Floats
    deviation: Floats
    bends: Floats | None  # (2 k, k): the weight of each feature on each axis
    rotation: Floats  # (k, k)
    knots: Floats  # (k, knots)

    @cached_property
    def _inverse_rotation(self) -> Floats:
        return np.linalg.inv(self.rotation).astype(float)

    @cached_property
    def _log_volume(self) -> float:
        return float(np.linalg.slogdet(self.rotation)[1] - np.log(self.deviation).sum())

    @cached_property
    def _to_gaussian(self) -> "_PiecewiseLinear":
        return _PiecewiseLinear(self.knots, np.broadcast_to(_GAUSSIAN, self.knots.shape))

    @cached_property
    def _from_gaussian(self) -> "_PiecewiseLinear":
        return _PiecewiseLinear(np.broadcast_to(_GAUSSIAN, self.knots.shape), self.knots)

    def forward(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the images of the points, and the log of the Jacobian."""
        standard = (points - self.centre) / self.deviation
        if self.bends is not None:
            standard -= _features(standard) @ self.bends
        images, pieces = self._to_gaussian(standard @ self.rotation)
        return images, self._to_gaussian.log_slopes.take(pieces) @ np.ones(points.shape[1]) + self._log_volume

    def backward(self, images: Floats) -> Floats:
        """Return the points that have these images."""
        standard = self._from_gaussian(images)[0] @ self._inverse_rotation
        if self.bends is not None:
            standard += _features(standard) @ self.bends
        return self.centre + self.deviation * standard


class _PiecewiseLinear:
    """A map of each axis that is linear between knots of shape (k, knots), and goes on past the ends."""

    def __init__(self, source: Floats, target: Floats) -> None:
        slopes = np.diff(target) / np.diff(source)
        self._inner_knots = source[:, 1:-1, None]
        self._first_pieces = np.arange(len(source)) * slopes.shape[1]
        self._slopes = slopes.ravel()
        self._intercepts = (target[:, :-1] - slopes * source[:, :-1]).ravel()
        self.log_slopes = np.log(self._slopes)

    def __call__(self, points: Floats) -> tuple[Floats, Integers]:
        """Return the images, and the piece that gave each value."""
        is_past = points.T[:, None].copy() > self._inner_knots
        pieces = is_past.view(np.uint8).sum(axis=1, dtype=np.uint8).T + self._first_pieces
        return self._intercepts.take(pieces) + self._slopes.take(pieces) * points, pieces


def fit_warp(points: Floats) -> Warp:
    """Fit each step of the map in turn to samples of shape (count, k)."""
    centre, deviation = points.mean(axis=0), points.std(axis=0)
    standard = (points - centre) / deviation
    bends = _fit_bends(standard) if 1 < len(centre) <= _MAX_BENT_AXES else None
    if bends is not None:
        standard = standard - _features(standard) @ bends

    # The symmetric root turns the axes least, so that each keeps its own shape.
    correlations = np.atleast_2d(np.corrcoef(standard.T))
    eigenvalues, vectors = np.linalg.eigh(without_chance_correlations(correlations, len(points)))
    rotation = (vectors / np.sqrt(np.maximum(eigenvalues, 1e-14))) @ vectors.T / standard.std(axis=0)[:, None]
    rotated = standard @ rotation

    # A little of a Gaussian keeps the knots apart where samples repeat.
    gaussian = ndtri(_QUANTILES) + rotated.mean(axis=0)[:, None]
    inner = 0.97 * np.quantile(rotated, _QUANTILES, axis=0).T + 0.03 * gaussian
    slopes = np.diff(inner) / np.diff(ndtri(_QUANTILES))
    below = inner[:, :1] - slopes[:, :1] * _TAIL_STRETCH[::-1]
    above = inner[:, -1:] + slopes[:, -1:] * _TAIL_STRETCH
    return Warp(centre, deviation, bends, rotation, np.hstack([below, inner, above]))


def _features(standard: Floats) -> Floats:
    """Return an odd and an even function of each axis, as (count, 2 k). Neither outgrows a straight line."""
    even = np.sqrt(1 + standard * standard / 4)
    return np.concatenate([standard / even, even], axis=1)


def _fit_bends(standard: Floats) -> Floats | None:
    """Add, one at a time, the bend of one axis by another that most shrinks the determinant of the covariance."""
    size = standard.shape[1]
    moments = np.cov(np.hstack([standard, _features(standard)]).T) + 1e-10 * np.eye(3 * size)
    bends = np.zeros((2 * size, size))
    pairs = np.arange(2 * size).reshape(2, size).T  # the two features of each axis
    is_open = ~np.eye(size, dtype=bool)  # by (bending axis, bent axis)
    for _ in range(2 * size):
        mixing = np.vstack([np.eye(size), -bends])
        precision = np.linalg.inv(mixing.T @ moments @ mixing)
        cross = moments[size:] @ mixing
        # Regress the features on the axes; what they then explain of an axis follows from the same terms.
        weights = cross @ precision
        unexplained = (moments[size:, size:] - weights @ cross.T)[pairs[:, :, None], pairs[:, None, :]]
        solved = np.linalg.solve(unexplained + 1e-6 * np.eye(2), weights[pairs]) / np.diag(precision)
        explained = np.where(is_open, (weights[pairs] * solved).sum(axis=1), 0)

        source, axis = np.unravel_index(np.argmax(explained), explained.shape)
        if np.log1p(explained[source, axis]) / 2 < max(PROPOSAL_FIT.component_gain, _CHANCE_GAIN / len(standard)):
            break
        bends[pairs[source], axis] += solved[source, :, axis] / (1 + explained[source, axis])
        is_open[axis, :] = False
        is_open[:, source] = False
    return bends if bends.any() else None

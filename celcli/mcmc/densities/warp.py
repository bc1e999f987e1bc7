"""An invertible map, fitted to samples, that brings them close to a unit Gaussian."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from celcli.containers import Floats, Integers

_SHARES = np.array([0.01, 0.04, 0.13, 0.3, 0.5, 0.7, 0.87, 0.96, 0.99])
# Past the last quantile the pieces grow longer: a short burn-in has not seen the far tails.
_TAIL_STEPS, _TAIL_STRETCH = np.array([0.4, 0.8]), np.cumsum(0.4 * np.array([1.7, 8.6]))
_GAUSSIAN = np.r_[ndtri(_SHARES[0]) - _TAIL_STEPS[::-1], ndtri(_SHARES), ndtri(_SHARES[-1]) + _TAIL_STEPS]
_WORTH_A_BEND = 0.02  # in mean log density
_BY_CHANCE = 40  # in summed log density: what a bend may gain on samples that repeat each other
_MOST_BENT = 50  # parameters


@dataclass(frozen=True, eq=False)
class Warp:
    """In turn: standardise; straighten curved ridges; decorrelate; make each axis Gaussian.

    A bend shifts an axis by a function of one that is never shifted, so it keeps volume and is easily undone.
    The last step, linear between quantiles, takes the skew and the plateaus that no few components could.
    """

    centre: Floats
    deviation: Floats
    bends: Floats | None  # (2 k, k): the weight of each feature on each axis
    rotation: Floats  # (k, k)
    knots: Floats  # (k, knots)

    @cached_property
    def _unrotation(self) -> Floats:
        return np.linalg.inv(self.rotation).astype(float)

    @cached_property
    def _log_volume(self) -> float:
        return float(np.linalg.slogdet(self.rotation)[1] - np.log(self.deviation).sum())

    @cached_property
    def _maps(self) -> tuple["_Pieces", "_Pieces"]:
        gaussian = np.broadcast_to(_GAUSSIAN, self.knots.shape)
        return _Pieces(self.knots, gaussian), _Pieces(gaussian, self.knots)

    def forward(self, points: Floats) -> tuple[Floats, Floats]:
        """The images, and the log of the Jacobian."""
        x = (points - self.centre) / self.deviation
        if self.bends is not None:
            x -= _features(x) @ self.bends
        images, pieces = self._maps[0](x @ self.rotation)
        return images, self._maps[0].log_slopes.take(pieces) @ np.ones(x.shape[1]) + self._log_volume

    def backward(self, images: Floats) -> Floats:
        x = self._maps[1](images)[0] @ self._unrotation
        if self.bends is not None:
            x += _features(x) @ self.bends
        return self.centre + self.deviation * x


class _Pieces:
    """Map each axis linearly between knots, and on past the ends."""

    def __init__(self, source: Floats, target: Floats) -> None:
        slopes = np.diff(target) / np.diff(source)
        self._inner, self._first = source[:, 1:-1, None], np.arange(len(source)) * slopes.shape[1]
        self._slopes, self._offsets = slopes.ravel(), (target[:, :-1] - slopes * source[:, :-1]).ravel()
        self.log_slopes = np.log(self._slopes)

    def __call__(self, points: Floats) -> tuple[Floats, Integers]:
        """The images, and the piece that gave each."""
        piece = (points.T[:, None].copy() > self._inner).view(np.uint8).sum(axis=1, dtype=np.uint8).T + self._first
        return self._offsets.take(piece) + self._slopes.take(piece) * points, piece


def fit_warp(points: Floats) -> Warp:
    centre, deviation = points.mean(axis=0), points.std(axis=0)
    x = (points - centre) / deviation
    bends = _fit_bends(x) if 1 < len(centre) <= _MOST_BENT else None
    if bends is not None:
        x = x - _features(x) @ bends
    spread = x.std(axis=0)
    eigenvalues, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(x.T)))
    # The symmetric root turns the axes least, so that each keeps its own shape.
    rotation = (vectors / np.sqrt(np.maximum(eigenvalues, 1e-14))) @ vectors.T / spread[:, None]
    rotated = x @ rotation
    inner = 0.97 * np.quantile(rotated, _SHARES, axis=0).T + 0.03 * (ndtri(_SHARES) + rotated.mean(axis=0)[:, None])
    slopes = np.diff(inner) / np.diff(ndtri(_SHARES))
    below, above = inner[:, :1] - slopes[:, :1] * _TAIL_STRETCH[::-1], inner[:, -1:] + slopes[:, -1:] * _TAIL_STRETCH
    return Warp(centre, deviation, bends, rotation, np.hstack([below, inner, above]))


def _features(x: Floats) -> Floats:
    """An odd and an even function of each axis. Neither outgrows a straight line."""
    even = np.sqrt(1 + x * x / 4)
    return np.concatenate([x / even, even], axis=1)


def _fit_bends(x: Floats) -> Floats | None:
    """Greedily, the bend of one axis by another that most shrinks the determinant of the covariance."""
    size = x.shape[1]
    moments = np.cov(np.hstack([x, _features(x)]).T) + 1e-10 * np.eye(3 * size)
    bends, pairs = np.zeros((2 * size, size)), np.arange(2 * size).reshape(2, size).T
    is_open = ~np.eye(size, dtype=bool)  # by (bending axis, bent axis)
    for _ in range(2 * size):
        mixing = np.vstack([np.eye(size), -bends])
        precision, cross = np.linalg.inv(mixing.T @ moments @ mixing), moments[size:] @ mixing
        # Regress the features on the axes; what they then explain of an axis follows from the same terms.
        weights = cross @ precision
        left = (moments[size:, size:] - weights @ cross.T)[pairs[:, :, None], pairs[:, None, :]]
        solved = np.linalg.solve(left + 1e-6 * np.eye(2), weights[pairs]) / np.diag(precision)
        explained = np.where(is_open, (weights[pairs] * solved).sum(axis=1), 0)
        source, axis = np.unravel_index(np.argmax(explained), explained.shape)
        if np.log1p(explained[source, axis]) / 2 < max(_WORTH_A_BEND, _BY_CHANCE / len(x)):
            break
        bends[pairs[source], axis] += solved[source, :, axis] / (1 + explained[source, axis])
        is_open[axis, :] = is_open[:, source] = False
    return bends if bends.any() else None

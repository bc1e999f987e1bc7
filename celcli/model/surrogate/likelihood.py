"""A cheap likelihood to screen, climb and propose on. Nothing that is reported comes from it."""

from copy import copy
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.model.problem import Problem
from celcli.model.surrogate.whittle import ENDS, Resolution, Whittle, is_suited


class _Sizes(NamedTuple):
    """What each kind of feature weighs, beside the ln S of a bin."""

    slopes: float
    bends: float
    ends: float
    powers: float


# A tilt has no limits, so it leaves alone the terms that would run away if their signs changed.
_IN_A_TILT, _IN_A_CORRECTION = _Sizes(3.0, 0.0, 0.0, 0.0), _Sizes(0.5, 0.5, 0.5, 1.0)
_RIDGES = 10.0 ** np.arange(-7, 1)  # of the largest eigenvalue
_MOSTLY = 0.75  # of the misses must be finite
_BEYOND = 1.0  # in ln L: how far a correction may pass the misses that it was fitted to


def has_surrogate(problem: Problem) -> bool:
    return bool(problem.names) and all(is_suited(problem, group) for group in problem.groups)


def nonlinear_slots(problem: Problem) -> list[int]:
    """The free parameters of the means that are not linear. No spectrum speaks for them."""
    means = (mean for mean in problem.model.means if not mean.part.is_linear)
    return sorted({slot for mean in means for slot in mean.slots.values() if slot < len(problem.names)})


class _Correction(NamedTuple):
    """Weights of the features that are not a bin's. The parameters are in their priors' coordinates."""

    centre: Floats
    unit: Floats
    of_parameters: Floats  # (2 k,)
    of_ends: list[Floats]  # for each series
    level: float
    limits: tuple[float, float]


class Surrogate:
    """Equal to ln L at the anchor, which is the first of `thetas`, and whose `value` that is.

    A curved mean adds what it would under the anchor's kernel, which takes an exact likelihood for each that differs.
    """

    def __init__(self, problem: Problem, thetas: Floats, value: float, resolution: Resolution) -> None:
        if not np.isfinite(value):
            raise NoFiniteLikelihood("the stand-in's anchor has no finite likelihood.")
        self._problem, self._anchor, self._value, self._curved = problem, thetas[0], value, nonlinear_slots(problem)
        residual = problem.residual(self._anchor)
        with np.errstate(all="ignore"):
            self._series = [Whittle(problem, group, thetas, residual, resolution) for group in problem.groups]
        self._weights = [whittle.weights for whittle in self._series]
        self._correction: _Correction | None = None
        self._offset = 0.0
        self._offset = value - self(thetas[:1])[0]
        if not np.isfinite(self._offset):
            raise NoFiniteLikelihood("the spectrum is not positive at the stand-in's anchor.")

    def __call__(self, theta: Floats) -> Floats:
        """For `theta` of shape (walkers, k)."""
        total = self._offset + (self._of_curves(theta[:, self._curved]) if self._curved else 0.0)
        uncurved, fix = self._uncurved(theta), self._correction
        with np.errstate(all="ignore"):
            each = [whittle(uncurved, weights) for whittle, weights in zip(self._series, self._weights, strict=True)]
            total = total + sum(one.value for one in each)
            if fix:
                change = (
                    _bent(self._problem.model.priors.to_coordinates(theta), fix.centre, fix.unit) @ fix.of_parameters
                )
                for one, weights in zip(each, fix.of_ends, strict=True):
                    change += one.further[0] + weights @ one.ends
                total += np.minimum(np.maximum(change + fix.level, fix.limits[0]), fix.limits[1])
        return np.where(total < np.inf, total, -np.inf)

    def tilted(self, stencil: Floats, exact: Floats, stride: Floats) -> "Surrogate":
        """With the exact value and gradient at the first point of a `stencil`, whose others each step along one axis.

        Most of the tilt goes to the bins, where it follows a curved ridge and levels off on a plateau. The rest goes
        to the parameters, over a `stride` of each prior's coordinate.
        """
        miss, centre = exact - self(stencil), self._problem.model.priors.to_coordinates(stencil[0])
        miss = np.where(np.isfinite(miss), miss, miss[0])
        features, factors = self._features(stencil, centre, stride, _IN_A_TILT)
        changes = features[1:] - features[0]
        size = np.linalg.norm(changes, axis=1) + 1e-300
        weights = np.linalg.lstsq(changes / size[:, None], (miss[1:] - miss[0]) / size, rcond=1e-10)[0]
        return self._with(weights * factors, centre, stride, miss[0] - features[0] @ weights, (-np.inf, np.inf))

    def corrected(self, thetas: Floats, exact: Floats) -> tuple["Surrogate", float]:
        """With its misses at these points taken out as far as they can be foretold, and the spread that is left.

        It is a ridge regression, with the ridge that best predicts each point from the others (Golub and others 1979).
        """
        with np.errstate(invalid="ignore"):
            miss = exact - self(thetas)
        thetas, miss = thetas[np.isfinite(miss)], miss[np.isfinite(miss)]
        if len(miss) < _MOSTLY * len(exact):
            return self, np.inf
        x = self._problem.model.priors.to_coordinates(thetas)
        centre, unit = x.mean(axis=0), x.std(axis=0) + 1e-300
        unit[[slot for whittle in self._series for slot in whittle.slots]] = np.inf  # their spread varies too much
        features, factors = self._features(thetas, centre, unit, _IN_A_CORRECTION)
        weights, level, spread = _ridge(features, miss)
        return self._with(weights * factors, centre, unit, level, (miss.min() - _BEYOND, miss.max() + _BEYOND)), spread

    def _features(self, thetas: Floats, centre: Floats, unit: Floats, sizes: _Sizes) -> tuple[Floats, Floats]:
        """Two of each parameter; and for each series its ends, then ln S and 1 / S in each bin. Also their factors."""
        features = [_bent(self._problem.model.priors.to_coordinates(thetas), centre, unit)]
        factors, thetas = [np.repeat([sizes.slopes, sizes.bends], len(unit))], self._uncurved(thetas)
        with np.errstate(all="ignore"):
            for whittle in self._series:
                spectra, ends, root = whittle.spectra(thetas), whittle(thetas, whittle.weights).ends, whittle.influence
                features += [ends.T, np.log(spectra), 1 / spectra]
                of_powers = np.minimum(root * whittle.anchor_spectrum, 1 / features[-1].std(axis=0))
                factors += [np.full(len(ends), sizes.ends), root, sizes.powers * of_powers]
        return np.nan_to_num(np.hstack(features) * np.concatenate(factors)), np.concatenate(factors)

    def _with(
        self, weights: Floats, centre: Floats, unit: Floats, level: float, limits: tuple[float, float]
    ) -> "Surrogate":
        other, of_ends = copy(self), []
        (of_parameters, weights), other._weights = np.split(weights, [2 * len(unit)]), []
        for whittle in self._series:
            ends, logs, powers, weights = np.split(weights, ENDS + np.arange(3) * len(whittle.influence))
            other._weights.append(np.vstack([whittle.weights, np.c_[logs, powers, 0 * logs][None]]))
            of_ends.append(ends)
        other._correction = _Correction(centre, unit, of_parameters, of_ends, level, limits)
        return other

    def _uncurved(self, theta: Floats) -> Floats:
        if self._curved:
            theta = theta.copy()
            theta[:, self._curved] = self._anchor[self._curved]
        return theta

    def _of_curves(self, values: Floats) -> Floats:
        gain, is_other = np.zeros(len(values)), (values != self._anchor[self._curved]).any(axis=1)
        if is_other.any():
            distinct, which = np.unique(values[is_other], axis=0, return_inverse=True)
            thetas = np.tile(self._anchor, (len(distinct), 1))
            thetas[:, self._curved] = distinct
            gain[is_other] = self._problem.log_likelihood(thetas)[which.ravel()] - self._value
        return gain


def _bent(x: Floats, centre: Floats, unit: Floats) -> Floats:
    """An odd and an even function of each. A square would outgrow the true miss, and hide the tails from the chain."""
    x = (x - centre) / unit
    return np.concatenate([x, 2 * np.sqrt(1 + x * x)], axis=1)


def _ridge(features: Floats, values: Floats) -> tuple[Floats, float, float]:
    """The weights, the constant, and the spread of each value about its prediction from the others."""
    middle, level = features.mean(axis=0), values.mean()
    features = features - middle
    # The constant is one more feature, so large that no ridge holds it back.
    gram = features @ features.T
    eigenvalues, vectors = np.linalg.eigh(gram + np.trace(gram) + 1)
    shrunk = 1 / (eigenvalues + _RIDGES[:, None] * max(eigenvalues[-2], 1e-3))
    duals = (shrunk * ((values - level) @ vectors)) @ vectors.T
    errors = np.abs(duals / (shrunk @ (vectors**2).T)).mean(axis=1)
    weights = duals[errors.argmin()] @ features
    return weights, float(level - middle @ weights), float(np.sqrt(np.pi / 2) * errors.min())

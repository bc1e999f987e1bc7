"""A cheap likelihood to screen, climb and propose on. Nothing that is reported comes from it."""

from copy import copy

import numpy as np

from celcli.arrays import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.model.problem import Problem
from celcli.model.whittle import Resolution, Whittle, is_suited

_RIDGES = 10.0 ** np.arange(-7, 1)  # of the largest eigenvalue
_POLYNOMIAL = 0.3  # what a parameter's own terms weigh in a correction, beside those of a bin
_EDGES = 3.0  # likewise in a tilt
_BEYOND = 1.0  # in ln L: how far a correction may pass the misses that it was fitted to


def can_stand_in(problem: Problem) -> bool:
    return bool(problem.names) and all(is_suited(problem, group) for group in problem.groups)


def curved_slots(problem: Problem) -> list[int]:
    """The free parameters of the means that are not linear. No spectrum speaks for them."""
    means = (mean for mean in problem.model.means if not mean.part.is_linear)
    return sorted({slot for mean in means for slot in mean.slots.values() if slot < len(problem.names)})


class StandIn:
    """Equal to ln L at the anchor, which is the first of `thetas`, and whose `value` that is.

    A curved mean adds what it would under the anchor's kernel, which takes an exact likelihood for each that differs.
    """

    def __init__(self, problem: Problem, thetas: Floats, value: float, resolution: Resolution) -> None:
        self._problem, self._anchor, self._value, self._curved = problem, thetas[0], value, curved_slots(problem)
        if not np.isfinite(value):
            raise NoFiniteLikelihood("the stand-in's anchor has no finite likelihood.")
        residual = problem.residual(self._anchor)
        self._groups = [Whittle(problem, group, thetas, residual, resolution) for group in problem.groups]
        self._weights = [whittle.weights for whittle in self._groups]
        self._correction: _Correction | None = None
        self._offset = 0.0
        self._offset = value - self(thetas[:1])[0]
        if not np.isfinite(self._offset):
            raise NoFiniteLikelihood("the spectrum is not positive at the stand-in's anchor.")

    def __call__(self, theta: Floats) -> Floats:
        """For `theta` of shape (walkers, k)."""
        total, spectral = np.full(len(theta), self._offset), np.zeros(len(theta))
        if self._curved:
            total += self._of_curves(theta[:, self._curved])
        columns = self._problem.model.columns(self._uncurved(theta))
        with np.errstate(all="ignore"):
            for whittle, weights in zip(self._groups, self._weights, strict=True):
                own, further = whittle(theta, columns, weights)
                total += own
                if len(further):
                    spectral += further[0]
            if self._correction:
                total += self._correction(self._problem.model.priors.to_coordinates(theta), spectral)
        return np.where(total < np.inf, total, -np.inf)

    def tilted(self, stencil: Floats, exact: Floats, stride: Floats) -> "StandIn":
        """With the exact value and gradient at the first point of a `stencil`, whose others each step along one axis.

        Most of the tilt goes to the bins, where it follows a curved ridge and levels off on a plateau. The ends of the
        series also cause misses, of about 1 in a `stride` of each prior's coordinate, and those go to the parameters.
        """
        x, miss = self._problem.model.priors.to_coordinates(stencil), exact - self(stencil)
        miss = np.where(np.isfinite(miss), miss, miss[0])
        logs = [np.log(spectra) * np.sqrt(whittle.modes) for whittle, spectra in self._spectra(stencil)]
        features = np.nan_to_num(np.hstack([_EDGES * x / stride, *logs]))
        changes = features[1:] - features[0]
        size = np.linalg.norm(changes, axis=1) + 1e-300
        weights = np.linalg.lstsq(changes / size[:, None], (miss[1:] - miss[0]) / size, rcond=1e-10)[0]
        slope, *parts = np.split(weights, np.cumsum([len(stride), *(part.shape[1] for part in logs)])[:-1])
        level = miss[0] - features[0, len(stride) :] @ weights[len(stride) :]
        rows = [np.outer(part * np.sqrt(x.modes), [1, 0, 0]) for part, x in zip(parts, self._groups, strict=True)]
        return self._with(_Correction(x[0], _EDGES * slope / stride, 0 * slope, level, (-np.inf, np.inf)), rows)

    def corrected(self, thetas: Floats, exact: Floats) -> tuple["StandIn", float]:
        """With its misses at these points taken out as far as they can be foretold, and the spread that is left.

        It is a ridge regression on each bin's terms and each parameter. The ridge is that which predicts best each
        point from the others (Golub, Heath and Wahba 1979).
        """
        miss = exact - self(thetas)
        if not np.isfinite(miss).all():
            return self, np.inf
        x = self._problem.model.priors.to_coordinates(thetas)
        centre, unit = x.mean(axis=0), x.std(axis=0) + 1e-300
        features, factors = [_POLYNOMIAL * (x - centre) / unit, _POLYNOMIAL * ((x - centre) / unit) ** 2], []
        for whittle, spectra in self._spectra(thetas):
            root = np.sqrt(whittle.modes)
            scale = root * whittle.anchor_spectrum
            factors.append(np.array([root, scale / np.maximum((scale / spectra).std(axis=0), 1)]))
            features += [factors[-1][0] * np.log(spectra), factors[-1][1] / spectra]
        weights, level, spread = _ridge(np.hstack(features), miss)
        slope, bend, *parts = np.split(weights, np.cumsum([part.shape[1] for part in features])[:-1])
        limits = miss.min() - _BEYOND, miss.max() + _BEYOND
        correction = _Correction(centre, _POLYNOMIAL * slope / unit, _POLYNOMIAL * bend / unit**2, level, limits)
        rows = [np.c_[(factor * parts[2 * i : 2 * i + 2]).T, 0 * factor[0]] for i, factor in enumerate(factors)]
        return self._with(correction, rows), spread

    def _with(self, correction: "_Correction", rows: list[Floats]) -> "StandIn":
        other = copy(self)
        other._correction = correction
        other._weights = [np.vstack([x.weights, row[None]]) for x, row in zip(self._groups, rows, strict=True)]
        return other

    def _spectra(self, thetas: Floats) -> list[tuple[Whittle, Floats]]:
        columns = self._problem.model.columns(self._uncurved(thetas))
        return [(whittle, whittle.spectra(columns, len(thetas)).T) for whittle in self._groups]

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


class _Correction:
    def __init__(self, centre: Floats, slope: Floats, bend: Floats, level: float, limits: tuple[float, float]) -> None:
        self._centre, self._slope, self._bend, self._level, self._limits = centre, slope, bend, level, limits

    def __call__(self, x: Floats, spectral: Floats) -> Floats:
        x = x - self._centre
        total = x @ self._slope + (x * x) @ self._bend + spectral + self._level
        return np.minimum(np.maximum(total, self._limits[0]), self._limits[1])


def _ridge(features: Floats, values: Floats) -> tuple[Floats, float, float]:
    """The weights, the constant, and the spread of each value about its prediction from the others."""
    middle, level = features.mean(axis=0), values.mean()
    features = features - middle
    # The constant is one more feature, so large that no ridge holds it back.
    gram = features @ features.T
    eigenvalues, vectors = np.linalg.eigh(gram + np.trace(gram))
    shrunk = 1 / (eigenvalues + _RIDGES[:, None] * eigenvalues[-2] + 1e-300)
    duals = (shrunk * ((values - level) @ vectors)) @ vectors.T
    errors = duals / (shrunk @ (vectors**2).T)
    best = np.argmin(np.abs(errors).mean(axis=1))
    weights = duals[best] @ features
    return weights, float(level - middle @ weights), float(1.25 * np.abs(errors[best]).mean())

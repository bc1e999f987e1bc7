"""The surrogate likelihood: a cheap approximation to screen starts, optimise and propose on.

It is the Whittle likelihood of each series around an anchor, and can be corrected with exact values of ln L in two
ways: to first order at one point, for the optimiser, or by ridge regression over many, for the sampler. Nothing that
is reported comes from it.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.model.priors import Natural, PriorCoordinates
from celcli.model.problem import Problem
from celcli.model.surrogate.settings import WHITTLE, FeatureScales
from celcli.model.surrogate.whittle import EDGE_TERMS, Resolution, Whittle, is_suited

_RIDGE_PENALTIES = 10.0 ** np.arange(-7, 1)  # those that are tried, over the largest eigenvalue of the features
_TINY = 1e-300


def has_surrogate(problem: Problem) -> bool:
    """Return whether a surrogate can be built: the problem has free parameters, and each of its groups suits one."""
    return bool(problem.names) and all(is_suited(problem, group) for group in problem.groups)


def nonlinear_slots(problem: Problem) -> list[int]:
    """Return the free parameters of the non-linear means, which the Whittle likelihood cannot follow."""
    model = problem.model
    slots = {slot for mean in model.means if not mean.part.is_linear for slot in mean.slots.values()}
    return sorted(filter(model.is_free, slots))


class _Correction(NamedTuple):
    """A linear model of the surrogate's error. The weights of its features in each bin are kept with the bins' own."""

    centre: PriorCoordinates  # the parameters' features are functions of (x − centre) / unit
    unit: Floats
    parameter_weights: Floats  # (2 k,)
    edge_weights: list[Floats]  # (EDGE_TERMS,) for each series
    intercept: float
    limits: tuple[float, float]  # to which it is clipped, in ln L


class Surrogate:
    """An approximation to ln L that is exact at an anchor, and whose cost does not grow with the number of points.

    The anchor is the first of `thetas`, and `value` is ln L there. The others are points whose spectra the frequency
    bins must also resolve. A change in a non-linear mean adds what it would under the anchor's kernel, which takes an
    exact likelihood for each distinct mean.
    """

    def __init__(self, problem: Problem, thetas: Natural, value: float, resolution: Resolution) -> None:
        if not np.isfinite(value):
            raise NoFiniteLikelihood("the surrogate's anchor has no finite likelihood.")
        self._problem = problem
        self._priors = problem.model.priors
        self._anchor = thetas[0]
        self._anchor_value = value
        self._nonlinear = nonlinear_slots(problem)
        residual = problem.residual(self._anchor)
        with np.errstate(all="ignore"):
            self._whittles = [Whittle(problem, group, thetas, residual, resolution) for group in problem.groups]
        self._bin_weights = [whittle.weights for whittle in self._whittles]
        self._correction: _Correction | None = None
        self._constant = 0.0  # for the call that finds it
        self._constant = value - self(thetas[:1])[0]
        if not np.isfinite(self._constant):
            raise NoFiniteLikelihood("the spectrum is not positive at the surrogate's anchor.")

    def __call__(self, theta: Natural) -> Floats:
        """Return the approximate ln L for `theta` of shape (walkers, k). It is -inf where there is none."""
        total = self._constant + (self._gain_of_nonlinear_means(theta) if self._nonlinear else 0.0)
        anchored = self._with_anchors_means(theta)
        correction = self._correction
        with np.errstate(all="ignore"):
            pairs = zip(self._whittles, self._bin_weights, strict=True)
            evaluations = [whittle(anchored, weights) for whittle, weights in pairs]
            total = total + sum(evaluation.log_likelihood for evaluation in evaluations)
            if correction:
                features = _parameter_features(self._priors.to_coordinates(theta), correction.centre, correction.unit)
                change = features @ correction.parameter_weights
                for evaluation, weights in zip(evaluations, correction.edge_weights, strict=True):
                    change += evaluation.extra_sums[0] + weights @ evaluation.edge_terms
                low, high = correction.limits
                total += np.minimum(np.maximum(change + correction.intercept, low), high)
        return np.where(total < np.inf, total, -np.inf)

    def with_first_order_correction(self, stencil: Natural, exact: Floats, stride: Floats) -> "Surrogate":
        """Return the surrogate with a first-order correction, which gives it the exact value and gradient at a point.

        That point is the first of the `stencil`, whose others each step along one axis; `exact` has ln L at them all.
        Most of the correction goes to the bins, where it follows a curved ridge and flattens where the likelihood does.
        The rest is linear in the parameters, on the scale of a `stride` in each prior's coordinate.
        """
        errors = exact - self(stencil)
        errors = np.where(np.isfinite(errors), errors, errors[0])
        centre = self._priors.to_coordinates(stencil[0])
        features, scales = self._features(stencil, centre, stride, WHITTLE.first_order_scales)

        # There are more features than steps, so least squares gives the smallest weights that match every step.
        steps = features[1:] - features[0]
        lengths = np.linalg.norm(steps, axis=1) + _TINY
        weights = np.linalg.lstsq(steps / lengths[:, None], (errors[1:] - errors[0]) / lengths, rcond=1e-10)[0]
        intercept = errors[0] - features[0] @ weights
        return self._with_correction(weights * scales, centre, stride, intercept, (-np.inf, np.inf))

    def with_ridge_correction(self, thetas: Natural, exact: Floats) -> tuple["Surrogate", Floats]:
        """Return the surrogate corrected by a ridge regression of its errors, and what each would be if left out.

        `exact` has ln L at `thetas`. If too few errors are finite, it is returned as it is, and all are infinite.
        """
        with np.errstate(invalid="ignore"):
            errors = exact - self(thetas)
        is_finite = np.isfinite(errors)
        thetas, errors = thetas[is_finite], errors[is_finite]
        if len(errors) < WHITTLE.min_finite_fraction * len(exact):
            return self, np.full(len(exact), np.inf)

        x = self._priors.to_coordinates(thetas)
        centre = x.mean(axis=0)
        unit = x.std(axis=0) + _TINY
        linear_slots = [slot for whittle in self._whittles for slot in whittle.slots]
        unit[linear_slots] = np.inf  # these are left out, as their spread varies too much over the posterior
        features, scales = self._features(thetas, centre, unit, WHITTLE.ridge_scales)
        left_out = np.full(len(exact), np.inf)
        weights, intercept, left_out[is_finite] = _ridge_regression(features, errors)
        limits = errors.min() - WHITTLE.max_overshoot, errors.max() + WHITTLE.max_overshoot
        return self._with_correction(weights * scales, centre, unit, intercept, limits), left_out

    def _features(
        self, thetas: Natural, centre: PriorCoordinates, unit: Floats, by_kind: FeatureScales
    ) -> tuple[Floats, Floats]:
        """Return the scaled features of a correction, with shape (points, features), and the scale of each.

        There are two for each parameter. Then each series has its edge terms, ln S in each bin, and 1 / S in each bin.
        """
        features = [_parameter_features(self._priors.to_coordinates(thetas), centre, unit)]
        scales = [np.repeat([by_kind.linear, by_kind.even], len(unit))]
        anchored = self._with_anchors_means(thetas)
        with np.errstate(all="ignore"):
            for whittle in self._whittles:
                spectra = whittle.spectra(anchored)
                inverse_spectra = 1 / spectra
                edge_terms = whittle(anchored, whittle.weights).edge_terms
                features += [edge_terms.T, np.log(spectra), inverse_spectra]
                inverse_scale = np.minimum(whittle.bin_noise * whittle.anchor_spectrum, 1 / inverse_spectra.std(axis=0))
                scales += [np.full(EDGE_TERMS, by_kind.edges), whittle.bin_noise]
                scales.append(by_kind.inverse_spectrum * inverse_scale)
        all_scales = np.concatenate(scales)
        return np.nan_to_num(np.hstack(features) * all_scales), all_scales

    def _with_correction(
        self, weights: Floats, centre: PriorCoordinates, unit: Floats, intercept: float, limits: tuple[float, float]
    ) -> "Surrogate":
        """Return a copy with this correction in the place of any other. `weights` are in the order of `_features`."""
        parameter_weights, remaining = np.split(weights, [2 * len(unit)])
        edge_weights = []
        bin_weights = []
        for whittle in self._whittles:
            bins = len(whittle.bin_noise)
            of_edges, of_logs, of_inverses, remaining = np.split(remaining, EDGE_TERMS + np.arange(3) * bins)
            edge_weights.append(of_edges)
            extra_sum = np.column_stack([of_logs, of_inverses, np.zeros(bins)])
            bin_weights.append(np.vstack([whittle.weights, extra_sum[None]]))
        corrected = copy(self)
        corrected._bin_weights = bin_weights
        corrected._correction = _Correction(centre, unit, parameter_weights, edge_weights, intercept, limits)
        return corrected

    def _with_anchors_means(self, theta: Natural) -> Natural:
        """Return `theta` with the parameters of the non-linear means at the anchor's values."""
        if self._nonlinear:
            theta = theta.copy()
            theta[:, self._nonlinear] = self._anchor[self._nonlinear]
        return theta

    def _gain_of_nonlinear_means(self, theta: Natural) -> Floats:
        """Return the exact change in ln L when the non-linear means alone move from the anchor to each walker."""
        values = theta[:, self._nonlinear]
        gain = np.zeros(len(values))
        has_moved = (values != self._anchor[self._nonlinear]).any(axis=1)
        if has_moved.any():
            distinct, which = np.unique(values[has_moved], axis=0, return_inverse=True)
            thetas = np.tile(self._anchor, (len(distinct), 1))
            thetas[:, self._nonlinear] = distinct
            gain[has_moved] = self._problem.log_likelihood(thetas)[which.ravel()] - self._anchor_value
        return gain


def _parameter_features(x: PriorCoordinates, centre: PriorCoordinates, unit: Floats) -> Floats:
    """Return an odd and an even function of each standardised parameter, with shape (points, 2 k).

    The even one is a hyperbola. A square would outgrow the true error, and so hide the tails from the chain.
    """
    standardised = (x - centre) / unit
    return np.concatenate([standardised, 2 * np.sqrt(1 + standardised * standardised)], axis=1)


def _ridge_regression(features: Floats, values: Floats) -> tuple[Floats, float, Floats]:
    """Return the weights and the intercept of a ridge regression, and its leave-one-out error at each point.

    The penalty is chosen by leave-one-out cross-validation (Golub and others 1979). It is solved in its dual form, as
    the features may outnumber the points.
    """
    mean_features = features.mean(axis=0)
    mean_value = values.mean()
    centred = features - mean_features
    gram = centred @ centred.T
    # The intercept is one more feature, so large that no penalty holds it back. It has the last eigenvalue.
    eigenvalues, vectors = np.linalg.eigh(gram + np.trace(gram) + 1)
    penalties = _RIDGE_PENALTIES[:, None] * max(eigenvalues[-2], 1e-3)

    # These have a row for each penalty.
    inverse_eigenvalues = 1 / (eigenvalues + penalties)
    dual_weights = (inverse_eigenvalues * ((values - mean_value) @ vectors)) @ vectors.T
    left_out_errors = dual_weights / (inverse_eigenvalues @ (vectors**2).T)
    mean_errors = np.abs(left_out_errors).mean(axis=1)

    weights = dual_weights[mean_errors.argmin()] @ centred
    intercept = mean_value - mean_features @ weights
    return weights, float(intercept), left_out_errors[mean_errors.argmin()]

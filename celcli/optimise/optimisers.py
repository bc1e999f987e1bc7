"""Four optimisers of a posterior behind one interface, and the choice between them.

`ExactOptimiser` takes every step on the exact likelihood. `SurrogateOptimiser` takes most of them on the surrogate
(Whittle) likelihood, and falls back on the exact optimiser where that fails. `AlternatingOptimiser` gives an
ill-conditioned mean to least squares, and the noise to one of the others. `SinusoidOptimiser` does likewise for
hundreds of sinusoids. All end at optima of the exact posterior.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers
from celcli.errors import NoFiniteLikelihood
from celcli.model.model import linear_sinusoids
from celcli.model.problem import Problem
from celcli.model.surrogate.likelihood import Surrogate, has_surrogate, nonlinear_slots
from celcli.optimise.curvature import LaplaceApproximation, active_bounds, laplace_approximation
from celcli.optimise.least_squares import LeastSquares
from celcli.optimise.maximise import (
    FIRST_SCALE,
    Optimum,
    gap_to_best,
    in_reach,
    maximise,
    maximise_along,
    measure_scale,
)
from celcli.optimise.objective import Posterior, Slice, value_at
from celcli.optimise.settings import LEAST_SQUARES, LOCAL, MULTISTART, SINUSOID_FIT, SURROGATE
from celcli.optimise.sinusoids import Sinusoids
from celcli.optimise.trust_region import Axes, Status, TrustRegion, first_order_corrected, is_far_behind


class Optimiser(ABC):
    """Finds local optima of one posterior. Points are in the priors' coordinates, and tolerances in log density."""

    posterior: Posterior
    uses_surrogate: bool  # whether its next steps will be taken on an approximation, as exact ones are expensive

    @abstractmethod
    def approximate_log_density(self, points: Floats) -> Floats:
        """Return the log density at points of shape (count, k), well enough to choose among starts."""

    @abstractmethod
    def optimise(self, start: Floats, tolerance: float, known: Sequence[Optimum]) -> Optimum:
        """Return the optimum that any start leads to.

        That may be one of the `known` optima. One that is far below them is left rough.
        """

    @abstractmethod
    def refine(self, start: Floats, tolerance: float) -> Optimum:
        """Return the optimum near a start that is good already. It is at least as high as the start."""

    @abstractmethod
    def finish(self, start: Floats) -> LaplaceApproximation:
        """Return the optimum near this start to its last digits, with the exact curvature there."""

    def along(self, start: Optimum, axes: Integers, tolerance: float) -> Optimum:
        """Return the optimum along these axes alone, in the basin of the start."""
        return maximise_along(self.posterior, start, axes, tolerance, scans=False)


def optimiser_for(posterior: Posterior) -> Optimiser:
    """Return the optimiser that suits the problem. That is the exact one, unless another can save time."""
    problem = posterior.problem
    if linear_sinusoids(problem.model):
        return SinusoidOptimiser(posterior)
    if needs_least_squares(problem):
        return AlternatingOptimiser(posterior)
    if problem.work >= SURROGATE.min_work and has_surrogate(problem):
        return SurrogateOptimiser(posterior)
    return ExactOptimiser(posterior)


def needs_least_squares(problem: Problem) -> bool:
    """Return whether a mean is ill-conditioned, and no parameter of a non-linear mean has another role."""
    model, nonlinear = problem.model, set(nonlinear_slots(problem))
    of_others = {slot for term in model.terms for slot in term.every_slot()}
    of_others |= {slot for mean in model.means if mean.part.is_linear for slot in mean.every_slot()}
    is_needed = any(mean.part.is_ill_conditioned and nonlinear & set(mean.every_slot()) for mean in model.means)
    return is_needed and not nonlinear & of_others


class ExactOptimiser(Optimiser):
    """L-BFGS-B on the exact posterior, and Newton's method at the end."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.uses_surrogate = False

    def approximate_log_density(self, points: Floats) -> Floats:
        return self.posterior(points)

    def optimise(self, start: Floats, tolerance: float, known: Sequence[Optimum]) -> Optimum:
        return maximise(self.posterior, start, tolerance, known)

    def refine(self, start: Floats, tolerance: float) -> Optimum:
        return maximise(self.posterior, start, tolerance)

    def finish(self, start: Floats) -> LaplaceApproximation:
        return laplace_approximation(self.posterior, self.refine(start, LOCAL.final_tolerance))


class _Visit(NamedTuple):
    """An optimum of the surrogate, and the optimum of the exact posterior that it led to."""

    approximate: Optimum
    exact: Optimum


class SurrogateOptimiser(Optimiser):
    """Trust-region model management with a first-order corrected surrogate (Alexandrov and others 1998).

    A start goes through three stages:

    1. `_explore` optimises it on the surrogate of the best optimum so far. Most starts end there, as they reach an
       optimum that is known, or one that is far behind.
    2. `_approach` makes long moves, on surrogates that are anchored ever nearer to the optimum.
    3. `_converge` makes short moves in a trust region, each of which is checked on the exact posterior.

    The exact optimiser takes over a start at which any of that fails. If the surrogate fails at the best optimum so
    far, the exact optimiser takes over for good.
    """

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.uses_surrogate = True
        self._exact = ExactOptimiser(posterior)
        self._axes = Axes.of(posterior.problem)
        # These three belong to the best optimum so far, and are replaced together when a better one is found.
        self._surrogate: Surrogate | None = None  # as it was before its correction
        self._approximation: Posterior | None = None  # the posterior under it, corrected at that optimum
        self._visits: list[_Visit] = []  # the optima of that approximation, with the best first

    def approximate_log_density(self, points: Floats) -> Floats:
        if approximation := self._current_approximation(points[0]):
            return approximation(points)
        return self._exact.approximate_log_density(points)

    def optimise(self, start: Floats, tolerance: float, known: Sequence[Optimum]) -> Optimum:
        approximation = self._current_approximation(start)
        if approximation is None:
            return self._exact.optimise(start, tolerance, known)

        start = np.clip(start, self.posterior.low, self.posterior.high)
        approximate = self._explore(approximation, start, tolerance)
        for visit in self._visits:
            if in_reach([visit.approximate], approximate.point, approximate.value):
                return visit.exact

        optimum = approximate._replace(value=value_at(self.posterior, approximate.point))
        surrogate_error = abs(approximate.value - optimum.value)
        if not np.isfinite(optimum.value):
            optimum = self._exact.optimise(start, tolerance, known)
        elif not is_far_behind(known, optimum.value, surrogate_error):
            optimum, surrogate = self._approach(optimum)
            optimum = self._converge(optimum, surrogate, tolerance, known)
        if self._visits and approximation is self._approximation:
            self._visits.append(_Visit(approximate, optimum))
        return optimum

    def refine(self, start: Floats, tolerance: float) -> Optimum:
        if not self.uses_surrogate:
            return self._exact.refine(start, tolerance)
        if self._visits and np.array_equal(start, self._visits[0].exact.point):
            current, surrogate = self._visits[0].exact, self._surrogate
        else:
            current, surrogate = self._approach(self._measure(start))
        if tolerance < SURROGATE.nonlinear_tolerance:
            current = self._newton_on_nonlinear_axes(current)
        return self._converge(current, surrogate, tolerance, ())

    def finish(self, start: Floats) -> LaplaceApproximation:
        """Return the optimum with the exact curvature there. Exact steps are expensive, so fewer digits will do."""
        if not self.uses_surrogate:
            return self._exact.finish(start)
        optimum = self.refine(start, SURROGATE.final_tolerance)
        # The surrogate may have been given up on the way.
        enough = SURROGATE.nonlinear_tolerance if self.uses_surrogate else 0.0
        return laplace_approximation(self.posterior, optimum, enough)

    def _explore(self, approximation: Posterior, start: Floats, tolerance: float) -> Optimum:
        """Return the optimum of the approximation that this start leads to, with its approximate log density."""
        nonlinear = self._axes.nonlinear
        visited = [visit.approximate for visit in self._visits]
        optimum = Optimum(start, -np.inf, FIRST_SCALE * approximation.stride)
        optimum = maximise_along(approximation, optimum, self._axes.cheap, tolerance, visited)
        for other in visited:
            if np.array_equal(start[nonlinear], other.point[nonlinear]):  # its non-linear means are optimised already
                optimum.scale[nonlinear] = other.scale[nonlinear]
                return optimum
        return maximise_along(approximation, optimum, nonlinear, SURROGATE.uncorrected_tolerance, visited, scans=False)

    def _approach(self, current: Optimum) -> tuple[Optimum, Surrogate | None]:
        """Optimise the cheap axes on a surrogate that is anchored at the current point, while that gains much.

        Return the point that is reached, with its exact log density, and the last surrogate, if one could be made.
        """
        for _ in range(SURROGATE.max_iterations):
            surrogate = self._anchor(current.point, current.value)
            if surrogate is None:
                break
            approximation = self.posterior.through(surrogate)
            proposal = maximise_along(approximation, current, self._axes.cheap, SURROGATE.uncorrected_tolerance)
            gain = 0.0
            if proposal.value > current.value + SURROGATE.min_approach_gain:
                gain = value_at(self.posterior, proposal.point) - current.value
            if gain > 0:
                current = proposal._replace(value=current.value + gain)
            else:
                current = current._replace(scale=proposal.scale)
            if not gain > SURROGATE.stale_gain:
                break
        return current, surrogate

    def _converge(
        self, start: Optimum, surrogate: Surrogate | None, tolerance: float, known: Sequence[Optimum]
    ) -> Optimum:
        """Return the exact optimum near `start`, by the trust-region method or, if that fails, the exact optimiser."""
        region = TrustRegion(self.posterior, self._axes, start, tolerance, known)
        anchor_value = start.value
        for _ in range(SURROGATE.max_iterations):
            current = region.current
            if reached := in_reach(known, current.point, current.value):
                return reached
            if current.value > anchor_value + SURROGATE.stale_gain:
                surrogate = self._anchor(current.point, current.value)
                anchor_value = current.value
            if surrogate is None:
                break
            corrected, gradient = first_order_corrected(self.posterior, surrogate, current)
            match region.iterate(corrected, gradient):
                case Status.CONVERGED:
                    self._keep_if_best(region.current, surrogate, corrected)
                    return region.current
                case Status.FAR_BEHIND:
                    return region.current
                case Status.STALLED:
                    break
        return self._fall_back(region.current, tolerance, known, had_surrogate=surrogate is not None)

    def _fall_back(self, start: Optimum, tolerance: float, known: Sequence[Optimum], *, had_surrogate: bool) -> Optimum:
        """Return what the exact optimiser finds from where the trust region stopped.

        The surrogate is still trusted if it had all but reached that optimum.
        """
        optimum = self._exact.optimise(start.point, tolerance, known)
        surrogate = corrected = None
        if had_surrogate and optimum.value < start.value + SURROGATE.max_shortfall:
            surrogate = self._anchor(optimum.point, optimum.value)
        if surrogate:
            corrected, _ = first_order_corrected(self.posterior, surrogate, optimum)
        self._keep_if_best(optimum, surrogate, corrected)
        return optimum

    def _keep_if_best(self, optimum: Optimum, surrogate: Surrogate | None, corrected: Posterior | None) -> None:
        """If this optimum is the best so far, explore later starts on its surrogate, or on none if it has none."""
        if not self._visits or optimum.value >= self._visits[0].exact.value:
            self._surrogate = surrogate
            self._approximation = corrected
            self._visits = [_Visit(optimum, optimum)]
            self.uses_surrogate = corrected is not None

    def _current_approximation(self, point: Floats) -> Posterior | None:
        """Return the posterior on which starts are explored, if any. The first one is anchored at this point."""
        if self.uses_surrogate and self._approximation is None:
            surrogate = self._anchor(point, value_at(self.posterior, point))
            if surrogate:
                self._approximation = self.posterior.through(surrogate)
        return self._approximation

    def _anchor(self, point: Floats, log_density: float) -> Surrogate | None:
        """Return a surrogate that is exact at this point, or None if there can be none."""
        posterior = self.posterior
        thetas = posterior.priors.to_natural(point[None])
        log_likelihood = log_density - posterior.log_prior(point)
        try:
            return Surrogate(posterior.problem, thetas, log_likelihood, SURROGATE.resolution)
        except NoFiniteLikelihood:
            return None

    def _measure(self, start: Floats) -> Optimum:
        """Return the start with its exact log density and the non-linear axes' scales, which no surrogate can give."""
        point = np.clip(start, self.posterior.low, self.posterior.high)
        value = value_at(self.posterior, point)
        scale = FIRST_SCALE * self.posterior.stride
        axes = self._axes.nonlinear
        if len(axes):
            scale[axes], _ = measure_scale(Slice(self.posterior, point, axes), point[axes], scale[axes])
        return Optimum(point, value, scale)

    def _newton_on_nonlinear_axes(self, current: Optimum) -> Optimum:
        """Return the point after Newton's method on the exact posterior, along the non-linear axes alone."""
        axes = self._axes.nonlinear
        if not len(axes) or not np.isfinite(current.value):
            return current
        section = Slice(self.posterior, current.point, axes)
        laplace = laplace_approximation(section, current.along(axes), SURROGATE.nonlinear_tolerance)
        return current.updated(axes, Optimum(laplace.point, laplace.value, laplace.scale))


class AlternatingOptimiser(Optimiser):
    """Least squares for the mean and another optimiser for the noise, in turn.

    That takes few rounds, as the Fisher information of a Gaussian does not link its mean with its covariance.
    """

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.uses_surrogate = True
        problem = posterior.problem
        self._nonlinear = nonlinear_slots(problem)
        linear, _ = problem.mean.free_linear(range(len(problem.model.series)))
        self._of_mean = np.array(sorted([*self._nonlinear, *linear]), dtype=np.intp)

    def approximate_log_density(self, points: Floats) -> Floats:
        return self.posterior(points)

    def optimise(self, start: Floats, tolerance: float, known: Sequence[Optimum]) -> Optimum:
        return self._alternate(start, tolerance, known, is_near=False)

    def refine(self, start: Floats, tolerance: float) -> Optimum:
        return self._alternate(start, tolerance, (), is_near=True)

    def finish(self, start: Floats) -> LaplaceApproximation:
        """Return the optimum with the Gauss-Newton curvature of the mean, and the exact one of the noise."""
        point, value, scale = self.refine(start, SURROGATE.final_tolerance)
        precision = np.zeros((len(point), len(point)))
        if not np.isfinite(value):
            return LaplaceApproximation(point, value, scale, np.zeros(len(point), np.intp), precision)
        optimiser, axes = self._of_noise(point)
        noise = optimiser.finish(point[axes])
        point[axes], scale[axes] = noise.point, noise.scale
        precision[np.ix_(axes, axes)] = noise.precision

        bound = np.zeros(len(point), np.intp)
        bound[axes] = noise.bound

        # A parameter of the mean that is on a bound could well lie inside it, so the others' errors allow for that.
        axes = self._of_mean
        covariance = LeastSquares(self.posterior, point, axes).covariance()
        scale[axes] = LEAST_SQUARES.first_scale * self.posterior.stride[axes]
        bound[axes] = active_bounds(self.posterior, point, scale)[axes]
        precision[axes, :] = precision[:, axes] = 0
        precision[axes, axes] = 1
        is_inside = bound[axes] == 0
        covariance, axes = covariance[np.ix_(is_inside, is_inside)], axes[is_inside]
        sigma = np.sqrt(np.diag(covariance))
        inverse = np.linalg.pinv(covariance / np.outer(sigma, sigma), hermitian=True)
        scale[axes] = sigma / np.sqrt(np.diag(inverse))
        precision[np.ix_(axes, axes)] = inverse / np.sqrt(np.outer(np.diag(inverse), np.diag(inverse)))
        return LaplaceApproximation(point, value_at(self.posterior, point), scale, bound, precision)

    def along(self, start: Optimum, axes: Integers, tolerance: float) -> Optimum:
        if not np.isin(axes, self._of_mean).all():
            return super().along(start, axes, tolerance)
        return self._with_best_mean(start, axes, tolerance, LEAST_SQUARES.steps)

    def _alternate(self, start: Floats, tolerance: float, known: Sequence[Optimum], *, is_near: bool) -> Optimum:
        """Return the optimum that a start leads to. The noise goes first where the mean is good already."""
        settings = LEAST_SQUARES
        point = np.clip(start, self.posterior.low, self.posterior.high)
        current = Optimum(point, value_at(self.posterior, point), FIRST_SCALE * self.posterior.stride)
        if not np.isfinite(current.value):
            return current
        same_mean = [x for x in known if np.array_equal(x.point[self._nonlinear], point[self._nonlinear])]
        if same_mean:
            current = current._replace(scale=same_mean[0].scale)
        elif not is_near:
            current = self._with_best_mean(current, self._of_mean, 1.0, settings.first_steps)

        for round_ in range(settings.max_rounds):
            before = current.value
            current = self._with_best_noise(current, tolerance, is_near=is_near or round_ > 0)
            noise_gain = current.value - before
            if reached := in_reach(known, current.point, current.value):
                return reached
            if noise_gain < tolerance and round_:
                break
            mean_tolerance = max(tolerance, settings.noise_fraction * noise_gain)
            current = self._with_best_mean(current, self._of_mean, mean_tolerance, settings.steps)
            gap, gain = gap_to_best(known, current.value), current.value - before
            is_hopeless = gap > LOCAL.far_behind and gain - noise_gain < settings.min_catch_up * gap
            if is_hopeless or (gain - noise_gain < tolerance and mean_tolerance == tolerance):
                break
        return current

    def _with_best_mean(self, current: Optimum, axes: Integers, tolerance: float, max_steps: int) -> Optimum:
        point, linear = LeastSquares(self.posterior, current.point, axes).maximise(tolerance, max_steps)
        value, scale = value_at(self.posterior, point), current.scale.copy()
        if linear:
            scale[axes] = linear.scale
        return Optimum(point, value, scale) if value > current.value else current._replace(scale=scale)

    def _with_best_noise(self, current: Optimum, tolerance: float, *, is_near: bool) -> Optimum:
        optimiser, axes = self._of_noise(current.point)
        start = current.point[axes]
        optimum = optimiser.refine(start, tolerance) if is_near else optimiser.optimise(start, tolerance, ())
        moved = current.updated(axes, optimum)
        return moved._replace(value=value_at(self.posterior, moved.point))

    def _of_noise(self, point: Floats) -> tuple[Optimiser, Integers]:
        """Return an optimiser for what the non-linear means leave at this point, and the axes that it has."""
        problem = self.posterior.problem
        of_residuals = problem.of_residuals(self.posterior.priors.to_natural(point))
        axes = np.array([problem.names.index(name) for name in of_residuals.names], dtype=np.intp)
        return optimiser_for(Posterior(of_residuals, self.posterior.use_prior)), axes


class SinusoidOptimiser(Optimiser):
    """The Gauss-Newton method for the `linear_sinusoids`, and another optimiser for all the rest, in turn."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.uses_surrogate = True
        self._sinusoids = Sinusoids(posterior.problem)
        self._precision = np.empty((0, 0))  # of the sinusoids at the last optimum, in the priors' coordinates

    def approximate_log_density(self, points: Floats) -> Floats:
        return self.posterior(points)

    def optimise(self, start: Floats, tolerance: float, known: Sequence[Optimum]) -> Optimum:
        return self.refine(start, tolerance)

    def refine(self, start: Floats, tolerance: float) -> Optimum:
        posterior, priors, slots = self.posterior, self.posterior.priors, self._sinusoids.slots
        current = Optimum(np.clip(start, posterior.low, posterior.high), -np.inf, FIRST_SCALE * posterior.stride)
        optimiser, axes = self._of_the_rest(current.point)
        for _ in range(SINUSOID_FIT.max_rounds):
            current = current.updated(axes, optimiser.refine(current.point[axes], tolerance))
            if not np.isfinite(current.value):
                return current
            theta, rest = priors.to_natural(current.point), optimiser.posterior.problem
            before = rest.log_likelihood(theta[axes])
            theta, precision = self._sinusoids.maximised(theta, rest.residual(theta[axes]), tolerance)
            point, scale = priors.to_coordinates(theta), current.scale.copy()
            per_coordinate = priors.natural_per_coordinate(theta)[slots]
            precision *= np.outer(per_coordinate, per_coordinate)
            scale[slots] = np.fmin(np.diag(precision) ** -0.5, posterior.stride[slots])
            optimiser, axes = self._of_the_rest(point)
            log_likelihood = optimiser.posterior.problem.log_likelihood(theta[axes])
            current = Optimum(point, log_likelihood + posterior.log_prior(point), scale)
            # A gain of G in the mean shrinks the noise by G / N of its variance, which gains about G² / N more.
            if (log_likelihood - before) ** 2 < tolerance * len(rest.curve) / SINUSOID_FIT.caution:
                break
        self._precision = precision
        return current

    def finish(self, start: Floats) -> LaplaceApproximation:
        """Return the optimum with the Gauss-Newton curvature of the sinusoids, and the exact one of the rest."""
        point, value, scale = self.refine(start, MULTISTART.tolerance)
        optimiser, axes = self._of_the_rest(point)
        rest, slots = optimiser.finish(point[axes]), self._sinusoids.slots
        is_own = ~np.isin(axes, slots)
        point[axes], scale[axes[is_own]] = rest.point, rest.scale[is_own]
        precision, bound = np.zeros((len(point), len(point))), active_bounds(self.posterior, point, scale)
        precision[np.ix_(axes[is_own], axes[is_own])] = rest.precision[np.ix_(is_own, is_own)]
        precision[np.ix_(slots, slots)] = self._precision * np.outer(scale[slots], scale[slots])
        return LaplaceApproximation(point, value, scale, bound, precision)

    def _of_the_rest(self, point: Floats) -> tuple[Optimiser, Integers]:
        """Return an optimiser for what the sinusoids leave at this point, and the axes that it has."""
        problem, theta = self.posterior.problem, self.posterior.priors.to_natural(point)
        rest = problem.less([mean.origin for mean in self._sinusoids.means], self._sinusoids.total(theta))
        axes = np.array([problem.names.index(name) for name in rest.names], dtype=np.intp)
        return optimiser_for(Posterior(rest, self.posterior.use_prior)), axes

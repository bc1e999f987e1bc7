"""The optima that the fit found, as a density from which the sampler starts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from celcli.arrays import Floats, Integers, Mask
from celcli.errors import NoFiniteLikelihood
from celcli.mcmc.mixture import Mixture
from celcli.mcmc.unbounded import Unbounded
from celcli.model.model import Model
from celcli.model.parameters import Dimension
from celcli.optimise.curvature import LaplaceApproximation, covariance, laplace_approximation
from celcli.optimise.fit import Fit
from celcli.optimise.maximise import Optimum, maximise

_LEAST_SHARE = 0.05  # of a rival optimum at the start, against 1 for the heaviest
_TOLERANCE = 1e-2  # of a climb, in ln L
_LOWEST_PLATEAU = 10.0  # under the MAP, in ln L; `make bench ARGS=tuning` varies it
_ROOM_TO_FADE = 4.0  # in strides above the bound: halfway down, the variance is a fiftieth
_WITHIN = 12.0  # deviations of an alias, in which a point is taken to belong to it


@dataclass(frozen=True, eq=False)
class Optima:
    """`mixture` has the MAP first, and then the others. A row of aliases is the first again, moved by each of `shifts`.

    Their shape is learnt once, from the walkers in all of them, so a long row mixes as fast as a single optimum.
    """

    mixture: Mixture
    shifts: Floats  # (aliases, k); the first is zero
    shares: Floats  # (aliases,)

    @cached_property
    def whole(self) -> Mixture:
        shares, means, factors = self.mixture.shares, self.mixture.means, self.mixture.factors
        return Mixture(
            np.r_[shares[0] * self.shares, shares[1:]],
            np.vstack([means[0] + self.shifts, means[1:]]),
            np.vstack([np.repeat(factors[:1], len(self.shifts), axis=0), factors[1:]]),
        )

    def alias_of(self, points: Floats) -> Integers:
        """The place in `shifts` of each point's alias; 0 for one that is near none."""
        if not (axes := self.shifts.any(axis=0)).any():
            return np.zeros(points.shape[:-1], np.intp)
        factor = self.mixture.factors[0][axes]
        whitening = np.linalg.inv(np.linalg.cholesky(factor @ factor.T)).T
        tree = KDTree(self.shifts[:, axes] @ whitening)
        distance, nearest = tree.query((points - self.mixture.means[0])[..., axes] @ whitening)
        return np.where(distance < _WITHIN, nearest, 0)


def _is_alias(model: Model, fit: Fit) -> Mask:
    is_ephemeris = [variable.parameter.name in ("period", "t0") for variable in model.variables]
    return np.all((fit.rivals == fit.theta) | is_ephemeris, axis=1)


def epoch_walls(model: Model, fit: Fit) -> Iterator[tuple[int, float, float]]:
    """Half a period either side of the epochs of a row of aliases.

    The next repeat of an epoch is the same model, but a walker that strays there cannot follow the row's moves.
    """
    known, has_row = np.vstack([fit.theta, fit.rivals]), (fit.rivals != fit.theta)[_is_alias(model, fit)].any(axis=0)
    for mean in model.means:
        period, epoch = (mean.slots.get(key, len(has_row)) for key in ("period", "t0"))
        if max(period, epoch) < len(has_row) and has_row[period]:
            half = known[:, period].min() / 2
            yield epoch, known[:, epoch].min() - half, known[:, epoch].max() + half


def from_curvature(objective: Unbounded, fit: Fit) -> Optima:
    """A component at the MAP, at each rival and on each plateau, weighted by the mass that its curvature implies.

    Each is climbed again here, as the change of coordinates moves an optimum on a bound to the inside.
    """
    is_alias = _is_alias(objective.posterior.problem.model, fit)
    starts = objective.from_natural(np.vstack([fit.theta, fit.rivals[~is_alias]]), margin=0.3)
    climbed = [maximise(objective, start, _TOLERANCE) for start in starts]
    laplaces = [laplace_approximation(objective, optimum) for optimum in climbed]
    laplaces = [laplace for laplace in laplaces if np.isfinite(laplace.value)]
    if not laplaces:
        raise NoFiniteLikelihood("the likelihood is not finite beside the MAP. Narrow the priors.")
    laplaces += _plateaus(objective, climbed[0])
    factors = np.array([np.linalg.cholesky(covariance(laplace, 2 * objective.stride + 2)) for laplace in laplaces])
    mass = [laplace.value for laplace in laplaces] + np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
    row = objective.from_natural(np.vstack([fit.theta, fit.rivals[is_alias]]), margin=0.3)
    heights = np.exp(np.r_[0.0, fit.rival_log_likelihood[is_alias] - fit.log_likelihood].clip(None, 0))
    mass[0] += np.log(heights.sum())
    shares = np.exp(mass - mass.max()) + _LEAST_SHARE
    mixture = Mixture(shares / shares.sum(), np.array([laplace.point for laplace in laplaces]), factors)
    return Optima(mixture, row - row[0], heights / heights.sum())


class _Faded:
    """The posterior with one amplitude held to the fainter part of its prior, by a Gaussian about `centre`."""

    def __init__(self, objective: Unbounded, axis: int, centre: float) -> None:
        self._objective, self._axis, self._centre = objective, axis, centre
        self.low, self.high, self.stride = objective.low, objective.high.copy(), objective.stride
        self.high[axis] = 1.1 * centre

    def __call__(self, points: Floats) -> Floats:
        return self._objective(points) - 2 * (points[:, self._axis] / self._centre - 1) ** 2


def _plateaus(objective: Unbounded, best: Optimum) -> Iterator[LaplaceApproximation]:
    """Where one term has faded to nothing and the others do its work.

    Such a plateau is low but wide, and its way in is narrow: a chain that is not told of it finds it late and sticks.
    """
    model = objective.posterior.problem.model
    for term in model.terms:
        own = [slot for leaf in term.walk() for slot in leaf.slots.values() if slot < len(model.names)]
        sizes = [x for x in own if model.variables[x].parameter.dimension in (Dimension.VALUE, Dimension.VARIANCE)]
        if len(sizes) != 1 or not model.priors.is_log[axis := sizes[0]]:
            continue
        if best.point[axis] < _ROOM_TO_FADE * objective.stride[axis]:
            continue
        start = best.point.copy()
        start[own] = (objective.low + objective.high)[own] / 2
        start[axis] = best.point[axis] / 2
        faded = _Faded(objective, axis, start[axis])
        found = maximise(faded, start, _TOLERANCE, [best])
        if found is not best and found.value > best.value - _LOWEST_PLATEAU:
            yield laplace_approximation(faded, found)

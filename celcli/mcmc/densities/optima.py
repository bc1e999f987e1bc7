"""The optima that the fit found, as a density from which the sampler starts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from celcli.containers import Floats, Integers, Mask
from celcli.errors import NoFiniteLikelihood
from celcli.mcmc.coordinates.unbounded import Unbounded
from celcli.mcmc.densities.mixture import Mixture
from celcli.mcmc.densities.plateaus import plateaus
from celcli.model.model import Model
from celcli.optimise.curvature import covariance, laplace_approximation, with_lag_widths
from celcli.optimise.maximise import maximise
from celcli.posterior.fit import Fit

_LEAST_SHARE = 0.05  # of a rival optimum at the start, against 1 for the heaviest
_TOLERANCE = 1e-2  # of a climb, in ln L
_WITHIN = 100.0  # deviations of an alias, in which a point may belong to it: a sharp ingress makes them far too small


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
        places = np.vstack([self.shifts, self.mixture.means[1:] - self.mixture.means[0]])
        tree = KDTree(places[:, axes] @ whitening)
        distance, nearest = tree.query((points - self.mixture.means[0])[..., axes] @ whitening)
        return np.where((distance < _WITHIN) & (nearest < len(self.shifts)), nearest, 0)


def _is_alias(model: Model, fit: Fit) -> Mask:
    is_ephemeris = [variable.parameter.name in ("period", "t0") for variable in model.variables]
    return np.all((fit.secondary == fit.theta) | is_ephemeris, axis=1)


def from_curvature(objective: Unbounded, fit: Fit) -> Optima:
    """A component at the MAP, at each rival and on each plateau, weighted by the mass that its curvature implies.

    Each is climbed again here, as the change of coordinates moves an optimum on a bound to the inside.
    """
    is_alias = _is_alias(model := objective.posterior.problem.model, fit)
    starts = objective.from_natural(np.vstack([fit.theta, fit.secondary[~is_alias]]), margin=0.3)
    climbed = [maximise(objective, start, _TOLERANCE) for start in starts]
    laplaces = [with_lag_widths(objective, laplace_approximation(objective, optimum), model) for optimum in climbed]
    laplaces = [laplace for laplace in laplaces if np.isfinite(laplace.value)]
    if not laplaces:
        raise NoFiniteLikelihood("the likelihood is not finite beside the MAP. Narrow the priors.")
    laplaces += plateaus(objective, climbed[0], _TOLERANCE)
    factors = np.array([np.linalg.cholesky(covariance(laplace, 2 * objective.stride + 2)) for laplace in laplaces])
    mass = [laplace.value for laplace in laplaces] + np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
    row = objective.from_natural(np.vstack([fit.theta, fit.secondary[is_alias]]), margin=0.3)
    heights = np.exp(np.r_[0.0, fit.secondary_log_likelihood[is_alias] - fit.log_likelihood].clip(None, 0))
    mass[0] += np.log(heights.sum())
    shares = np.exp(mass - mass.max()) + _LEAST_SHARE
    mixture = Mixture(shares / shares.sum(), np.array([laplace.point for laplace in laplaces]), factors)
    return Optima(mixture, row - row[0], heights / heights.sum())

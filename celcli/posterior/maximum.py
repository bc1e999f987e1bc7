"""The MAP, with its errors and its secondary modes."""

from collections.abc import Iterable

import numpy as np

from celcli.containers import Floats
from celcli.model.model import sought_in_turn
from celcli.model.problem import Problem
from celcli.optimise.background import Background
from celcli.optimise.curvature import LaplaceApproximation, with_lag_widths
from celcli.optimise.maximise import Optimum
from celcli.optimise.multistart import fit_background, local_optima
from celcli.optimise.objective import Posterior
from celcli.optimise.optimisers import optimiser_for
from celcli.posterior.aliases import aliases_of, with_observed_epochs
from celcli.posterior.fit import Fit
from celcli.posterior.modes import SAME, labelled, rivals_of, with_climbed_aliases

_ALIAS, _MAX_ALIASES = 7.0, 200


def find_map(
    problem: Problem,
    seed: int,
    starts: int | None = None,
    *,
    use_prior: bool = True,
    also_from: Iterable[Floats] = (),
    background: Background | None = None,
) -> Fit:
    """The MAP, or without `use_prior` the maximum likelihood within the priors' bounds.

    `also_from` are further starts in natural units; the answer is at least as good as each of them. The `background`
    is fitted here, unless it is given.
    """
    optimiser = optimiser_for(posterior := Posterior(problem, use_prior))
    if starts != 0:
        background = background or fit_background(problem, seed)
    optima = local_optima(optimiser, seed, starts, also_from, background)
    if sought_in_turn(problem.model) and starts != 0:
        optima = with_climbed_aliases(optimiser, optima)
    optima = labelled(posterior, optima)
    best = with_observed_epochs(posterior, optima[0].point)
    laplace = optimiser.finish(best)
    aliases, heights = aliases_of(posterior, laplace.point)
    if len(aliases) and heights[0] > laplace.value + SAME:
        laplace = optimiser.finish(aliases[0])
        aliases, heights = aliases_of(posterior, laplace.point)
    laplace = with_lag_widths(posterior, laplace, problem.model)
    return _describe(posterior, laplace, optima, aliases[heights > laplace.value - _ALIAS][:_MAX_ALIASES])


def _describe(posterior: Posterior, laplace: LaplaceApproximation, optima: list[Optimum], aliases: Floats) -> Fit:
    problem, priors = posterior.problem, posterior.priors
    theta, deviation = priors.to_natural(laplace.point), laplace.deviations()
    # A Gaussian prior's window has ends too, but they are no bounds of the user's.
    limit = priors.to_coordinates(np.where(laplace.bound < 0, priors.least, priors.most))
    bound = np.where(np.abs(limit - laplace.point) <= laplace.scale, laplace.bound, 0)
    error = np.where(deviation < priors.width, deviation, np.nan) * priors.stretch(theta)
    rivals = priors.to_natural(rivals_of(posterior, laplace, optima, aliases))
    return Fit(
        theta=theta,
        error=error,
        bound=bound,
        log_likelihood=problem.log_likelihood(theta),
        log_posterior=problem.log_posterior(theta),
        starts=len(optima),
        starts_at_best=sum(optimum.value > optima[0].value - SAME for optimum in optima),
        secondary=rivals,
        secondary_log_likelihood=problem.log_likelihood(rivals),
    )

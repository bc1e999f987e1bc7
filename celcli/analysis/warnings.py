"""Reasons not to trust a fit or a chain. Each opens with the words that the manual lists it under."""

import numpy as np

from celcli.analysis.periods import period_warnings
from celcli.analysis.residuals import misfit_warnings
from celcli.arrays import Floats
from celcli.mcmc.chain import Chain
from celcli.mcmc.diagnostics import Diagnostics
from celcli.model.problem import Problem
from celcli.optimise.fit import Fit

_MANY_REJECTED = 0.2  # of the proposals
_HIGHER = 1.0  # in ln L: far more than the optimiser leaves


def fit_warnings(problem: Problem, fit: Fit) -> list[str]:
    warnings = bound_warnings(problem, fit)
    loose = [
        name for name, x, bound in zip(problem.names, fit.error, fit.bound, strict=True) if np.isnan(x) and not bound
    ]
    if loose:
        warnings.append(f"unconstrained: the data say little of {', '.join(loose)}; fix it, or rely on 'celcli sample'")
    for rival, log_likelihood in zip(fit.rivals, fit.rival_log_likelihood, strict=True):
        values = _where(problem, fit, rival)
        warnings.append(f"rival optimum: ln L changes by only {log_likelihood - fit.log_likelihood:+.2f} at {values}")
    if fit.starts_at_best == 1 and fit.starts > 2:
        warnings.append(
            f"lone optimum: only 1 of {fit.starts} starts reached it, so a better one may exist; "
            f"try --set fit.starts={4 * fit.starts}"
        )
    if len(problem.curve) <= 2 * len(problem.names):
        warnings.append(f"few points: {len(problem.curve)} cannot settle {len(problem.names)} free parameters")
    return warnings + period_warnings(problem, fit.theta) + misfit_warnings(problem, fit.theta)


def bound_warnings(problem: Problem, fit: Fit) -> list[str]:
    jitters = {slot for term in problem.model.terms if not term.part.is_correlated for slot in term.slots.values()}
    warnings = []
    for index in np.flatnonzero(fit.bound):
        variable, is_low = problem.model.variables[index], fit.bound[index] < 0
        limit = variable.prior.support[0 if is_low else 1]
        if is_low and index in jitters:
            remedy = "the data need no more white noise than that"
        elif limit in variable.parameter.domain:
            remedy = "it can go no further, and has no error"
        else:
            remedy = "it has no error, and a wider prior may fit better"
        warnings.append(
            f"on a bound: {variable.name} is at its {'lower' if is_low else 'upper'} bound, {limit:.6g}; {remedy}"
        )
    return warnings


def missed_optimum_warnings(problem: Problem, fit: Fit, chain: Chain) -> list[str]:
    """Heights are in the priors' coordinates, where the MAP is taken."""
    priors = problem.model.priors
    heights = chain.log_posterior - priors.log_jacobian(priors.to_coordinates(chain.theta))
    best = np.unravel_index(np.argmax(heights), heights.shape)
    gain = heights[best] - fit.log_posterior + priors.log_jacobian(priors.to_coordinates(fit.theta))
    if gain < _HIGHER:
        return []
    return [
        f"missed optimum: the chain rose {gain:.1f} above the fit's ln posterior, at "
        f"{_where(problem, fit, chain.theta[best])}; give those as init, or raise fit.starts, and add --overwrite"
    ]


def _where(problem: Problem, fit: Fit, theta: Floats) -> str:
    """The two values that lie farthest from the fit's."""
    farthest = np.argsort(-np.abs(theta - fit.theta) / np.where(np.isnan(fit.error), np.inf, fit.error))[:2]
    return ", ".join(f"{problem.names[i]} = {theta[i]:.6g} (not {fit.theta[i]:.6g})" for i in farthest)


def chain_warnings(names: list[str], chain: Chain, diagnostics: Diagnostics) -> list[str]:
    warnings = []
    if not diagnostics.converged:
        slowest = int(np.argmax(diagnostics.tau))
        warnings.append(
            f"not converged: the chain has {chain.steps} steps and needs about {diagnostics.steps_needed} or more "
            f"({names[slowest]} has {diagnostics.ess[slowest]:.0f} effective samples, and R-hat reaches "
            f"{diagnostics.rhat.max():.3f}); run it again with a higher --steps or sample.max_steps to go on"
        )
    share = chain.rejected / (chain.steps * chain.walkers)
    if share > _MANY_REJECTED:
        warnings.append(
            f"rejected proposals: {share:.0%} had no finite likelihood, so the posterior lies against "
            "values that make the model invalid"
        )
    return warnings

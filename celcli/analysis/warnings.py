"""What a user should know of a fit or a chain. Each opens with the words that the manual lists it under."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from celcli.analysis.residuals import misfit_warnings
from celcli.analysis.settings import WARNINGS
from celcli.containers import Floats, Mask
from celcli.findings import Finding, Reason
from celcli.mcmc.chain import Chain
from celcli.mcmc.diagnostics import Diagnostics
from celcli.model.answer import Answer
from celcli.model.model import Model
from celcli.model.parts.base import Part
from celcli.model.parts.response import distinguishes_modes
from celcli.model.problem import Problem
from celcli.optimise.objective import PeakWidths
from celcli.posterior.fit import Fit
from celcli.wording import epoch_digits, listed, with_digits

_BLOCK = 20_000  # samples at once, so that no copy of a long chain is made
_WEIGH = "a chain from 'celcli sample' weighs them"


def fit_warnings(problem: Problem, fit: Fit, answer: Answer) -> list[str]:
    """Return the warnings about a fit that are no reasons of its verdict.

    Of the parameters that the verdict does not judge, only an amplitude that its prior cuts short can do harm.
    """
    model = problem.model
    cut_short = set()
    for component in model.components:
        for slot in filter(model.is_free, component.every_slot()):
            if slot in answer.essential or not fit.bound[slot]:
                continue
            if _is_cut_short(problem, slot, bool(fit.bound[slot] > 0), slot in answer.slots, component.part):
                cut_short.add(slot)
    warnings = list(map(str, bound_warnings(problem, fit, sorted(cut_short))))
    # A search offers each peak once, and more starts would not find one that it lacks.
    is_sought = any(copy.part.searched or copy.responses for copies in answer.parts.values() for copy in copies)
    if fit.starts_at_best == 1 and fit.starts > 2 and not is_sought:
        warnings.append(
            f"lone optimum: only 1 of {fit.starts} starts reached it, so a better one may exist; "
            f"try --set fit.starts={4 * fit.starts}"
        )
    return warnings + misfit_warnings(problem, fit.theta)


def _is_cut_short(problem: Problem, slot: int, is_high: bool, is_asked: bool, part: Part) -> bool:
    """Return whether a parameter on a bound is held there by a stated prior, in a way that can matter."""
    variable = problem.model.variables[slot]
    if variable.is_default or variable.prior.support[is_high] in variable.parameter.domain:
        return False
    return is_asked or (part.has_data_unit(variable.parameter) and (is_high or variable.parameter.domain[0] < 0))


def bound_warnings(problem: Problem, fit: Fit, slots: Sequence[int]) -> list[Finding]:
    """Return a warning for those of these parameters that are on a bound, and one for the others with no error."""
    bounded = {}
    for slot in slots:
        if fit.bound[slot]:
            variable = problem.model.variables[slot]
            is_high = bool(fit.bound[slot] > 0)
            limit = _as_text(problem.model, slot, variable.prior.support[is_high])
            bounded[variable.name] = f"{variable.name} is at its {'upper' if is_high else 'lower'} bound, {limit}"
    unconstrained = [problem.names[slot] for slot in slots if np.isnan(fit.error[slot]) and not fit.bound[slot]]

    warnings = []
    if bounded:
        message = f"{listed(list(bounded.values()), '; ')}; a wider prior may fit better"
        warnings.append(Finding(Reason.ON_A_BOUND, message, parameters=tuple(bounded)))
    if unconstrained:
        message = f"the data say little of {listed(unconstrained)}; fix it, or rely on 'celcli sample'"
        warnings.append(Finding(Reason.UNCONSTRAINED, message, parameters=tuple(unconstrained)))
    return warnings


def _as_text(model: Model, slot: int, value: float) -> str:
    """Return a value of this parameter, with enough digits to tell it from another."""
    is_epoch = any(mean.slots.get(mean.part.epoch_key) == slot for mean in model.means)
    return epoch_digits(value) if is_epoch else with_digits(value)


def secondary_mode_warnings(problem: Problem, fit: Fit, slots: Sequence[int]) -> list[Finding]:
    """Return one warning for all the secondary modes that give another answer for these parameters.

    An epoch that is a whole period later is the same answer.
    """
    model = problem.model
    slots = [slot for slot in slots if distinguishes_modes(model.variables[slot].parameter)]
    if not (slots and len(fit.secondary)):
        return []
    distance = np.abs(_from_the_map(model, fit, slots, fit.secondary))
    is_distinct = distance.max(axis=1) > 1
    if any(term.period_slot in slots for term in model.terms):
        log_density = _log_density(model, fit.secondary, problem.log_posterior(fit.secondary))
        is_distinct &= log_density - _log_density(model, fit.theta, fit.log_posterior) > -WARNINGS.rotation_mode_depth
    if not is_distinct.any():
        return []
    farthest = slots[int(distance[is_distinct][0].argmax())]
    return [_secondary_mode_warning(model.names[farthest], fit, farthest, is_distinct)]


def _from_the_map(model: Model, fit: Fit, slots: Sequence[int], thetas: Floats) -> Floats:
    """Return how far these parameters of each row are from the MAP, in units past which they are another answer."""
    slots = list(slots)
    is_rotation = np.isin(slots, [term.period_slot for term in model.terms if term.period_slot is not None])
    spread = np.where(is_rotation, WARNINGS.rotation_mode_spread * fit.theta[slots], np.nan)
    tolerance = np.fmax(WARNINGS.distinct_sigma * fit.error[slots], spread)
    return np.nan_to_num((thetas[:, slots] - fit.theta[slots]) / tolerance)


def weighed_by_chain(rival: Finding, model: Model, fit: Fit, names: Sequence[str], chain: Chain) -> list[Finding]:
    """Return what is left of a warning of secondary modes in these parameters, once a converged chain has weighed them.

    A sample belongs to the mode that it is nearest to.
    """
    slots = [model.names.index(name) for name in dict.fromkeys((*names, *rival.parameters)) if name in model.names]
    slots = [slot for slot in slots if distinguishes_modes(model.variables[slot].parameter)]
    if not (slots and rival.parameters and len(fit.secondary)):
        return [rival]
    modes, samples = (_from_the_map(model, fit, slots, thetas) for thetas in (fit.secondary, chain.samples()))
    is_elsewhere = np.zeros(len(samples), dtype=bool)
    for mode in modes[np.abs(modes).max(axis=1) > 1]:
        is_elsewhere |= samples @ mode > mode @ mode / 2
    fraction = float(is_elsewhere.mean())
    if fraction < WARNINGS.harmless_mode_fraction:
        return []
    return [replace(rival, message=rival.message.replace(_WEIGH, f"{fraction:.0%} of the chain lies in such modes"))]


def _secondary_mode_warning(name: str, fit: Fit, slot: int, is_distinct: Mask) -> Finding:
    """Return the warning that gives a parameter's value in the best of these secondary modes, and its range."""
    values = fit.secondary[is_distinct, slot]
    best = fit.theta[slot]
    change = fit.secondary_log_likelihood[is_distinct][0] - fit.log_likelihood
    if round(change, 2) < WARNINGS.clearly_higher:
        message = f"ln L changes by only {change:+z.2f}"
    else:
        message = f"ln L is {change:.1f} higher, against the priors,"
    digits = int(np.clip(3 - np.log10(np.abs(values[0] / best - 1)), 4, 12))
    message += f" at {name} = {values[0]:.{digits}g} (not {best:.{digits}g})"
    count = len({f"{value:.{digits - 1}g}" for value in values})
    if count > 1:
        message += f", the best of {count} from {values.min():.{digits}g} to {values.max():.{digits}g}"
    message += f"; {_WEIGH}"
    return Finding(Reason.RIVAL_OPTIMUM, message, value=values[0], parameters=(name,))


def _log_density(model: Model, theta: Floats, log_posterior: Floats | float) -> Floats:
    """Return the log posterior of natural values as what the fit maximises: see `PeakMass`."""
    return log_posterior - model.priors.log_jacobian(model.priors.to_coordinates(theta)) + PeakWidths(model)(theta)


def missed_optimum_warnings(model: Model, fit: Fit, chain: Chain) -> list[Finding]:
    """Return a warning if the chain found a clearly higher posterior than the fit."""
    thetas, log_posterior = chain.theta.reshape(-1, len(fit.theta)), chain.log_posterior.ravel()
    blocks = (slice(start, start + _BLOCK) for start in range(0, len(thetas), _BLOCK))
    log_density = np.concatenate([_log_density(model, thetas[block], log_posterior[block]) for block in blocks])
    best = np.argmax(log_density)
    rise = log_density[best] - _log_density(model, fit.theta, fit.log_posterior)
    if rise < WARNINGS.clearly_higher:
        return []
    where = _farthest_values(model, fit, thetas[best])
    message = (
        f"the chain rose {rise:.1f} above the fit's ln posterior, at {where}; "
        "give those as init, or raise fit.starts, and add --overwrite"
    )
    return [Finding(Reason.MISSED_OPTIMUM, message, value=rise)]


def _farthest_values(model: Model, fit: Fit, theta: Floats) -> str:
    """Return, as text, the two values that lie the most errors from the fit's."""
    sigmas = np.abs(theta - fit.theta) / np.where(np.isnan(fit.error), np.inf, fit.error)
    texts = []
    for slot in np.argsort(-sigmas)[:2]:
        value, fitted = (_as_text(model, slot, values[slot]) for values in (theta, fit.theta))
        texts.append(f"{model.names[slot]} = {value} (not {fitted})")
    return ", ".join(texts)


def convergence_warnings(names: list[str], chain: Chain, diagnostics: Diagnostics) -> list[Finding]:
    """Return a warning if the chain has not converged."""
    if diagnostics.converged:
        return []
    slowest = diagnostics.slowest
    return [
        Finding(
            Reason.NOT_CONVERGED,
            f"the chain has {chain.steps} steps and needs about {diagnostics.steps_needed} or more "
            f"({names[slowest]} has {diagnostics.ess[slowest]:.0f} effective samples, and R-hat reaches "
            f"{np.nanmax(diagnostics.rhat):.3f}); run it again with a higher --steps or sample.max_steps to go on",
            parameters=(names[slowest],),
        )
    ]


def rejection_warnings(chain: Chain) -> list[str]:
    """Return a warning if many of the chain's proposals had no finite likelihood."""
    fraction = chain.rejected / (chain.steps * chain.walkers)
    if fraction <= WARNINGS.many_rejected:
        return []
    return [
        f"rejected proposals: {fraction:.0%} had no finite likelihood, so the posterior lies against "
        "values that make the model invalid"
    ]

"""What a user should know of a fit or a chain. Each opens with the words that the manual lists it under."""

from collections.abc import Sequence

import numpy as np

from celcli.analysis.residuals import misfit_warnings
from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.mcmc.chain import Chain
from celcli.mcmc.diagnostics import Diagnostics
from celcli.model.answer import Answer
from celcli.model.model import Model
from celcli.model.parts.base import Part
from celcli.model.parts.response import tells_apart
from celcli.model.problem import Problem
from celcli.posterior.fit import Fit
from celcli.wording import listed, with_digits

_MANY_REJECTED = 0.2  # of the proposals
_HIGHER = 1.0  # in ln L: far more than the optimiser leaves
_APART = 3.0  # errors, from which a rival is another answer
_SPOTS = 0.1  # in ln period: a star's spots differ by that much, so a term's period must too
_CLOSE = 3.0  # in ln posterior: a term's rival further down holds under a twentieth


def fit_warnings(problem: Problem, fit: Fit, answer: Answer) -> list[str]:
    """Beside the verdict's reasons. Of the other parameters, only a size that its prior cuts short can do harm."""
    model = problem.model
    cut_short = [
        slot
        for component in model.components
        for slot in component.every_slot()
        if slot < len(model.names) and slot not in answer.essential and fit.bound[slot]
        if _is_cut_short(problem, slot, bool(fit.bound[slot] > 0), slot in answer.slots, component.part)
    ]
    warnings = list(map(str, bound_warnings(problem, fit, sorted(set(cut_short)))))
    # A search offers each peak once, and more starts would not find one that it lacks.
    is_sought = any(copy.part.searched or copy.responses for copies in answer.parts.values() for copy in copies)
    if fit.starts_at_best == 1 and fit.starts > 2 and not is_sought:
        warnings.append(
            f"lone optimum: only 1 of {fit.starts} starts reached it, so a better one may exist; "
            f"try --set fit.starts={4 * fit.starts}"
        )
    return warnings + misfit_warnings(problem, fit.theta)


def _is_cut_short(problem: Problem, slot: int, is_high: bool, is_asked: bool, part: Part) -> bool:
    variable = problem.model.variables[slot]
    if variable.is_default or variable.prior.support[is_high] in variable.parameter.domain:
        return False
    return is_asked or (part.has_data_unit(variable.parameter) and (is_high or variable.parameter.domain[0] < 0))


def bound_warnings(problem: Problem, fit: Fit, slots: Sequence[int]) -> list[Finding]:
    """Of those among these parameters that have no error."""
    bounded, warnings = [], []
    for slot in (slot for slot in slots if fit.bound[slot]):
        variable, is_high = problem.model.variables[slot], bool(fit.bound[slot] > 0)
        limit = with_digits(variable.prior.support[is_high], variable.name)
        bounded.append(f"{variable.name} is at its {'upper' if is_high else 'lower'} bound, {limit}")
    if bounded:
        warnings.append(
            Finding(
                Reason.ON_A_BOUND,
                f"{listed(bounded, '; ')}; a wider prior may fit better",
                parameters=tuple(problem.names[slot] for slot in slots if fit.bound[slot]),
            )
        )
    if loose := [problem.names[slot] for slot in slots if np.isnan(fit.error[slot]) and not fit.bound[slot]]:
        warnings.append(
            Finding(
                Reason.UNCONSTRAINED,
                f"the data say little of {listed(loose)}; fix it, or rely on 'celcli sample'",
                parameters=tuple(loose),
            )
        )
    return warnings


def rival_warnings(problem: Problem, fit: Fit, slots: Sequence[int]) -> list[Finding]:
    """One line for all the rivals that give another answer. An epoch a whole period later is the same one."""
    model = problem.model
    slots = [slot for slot in slots if tells_apart(model.variables[slot].parameter)]
    if not (slots and len(fit.secondary)):
        return []
    is_rough = np.isin(slots, [term.slots.get("period", -1) for term in model.terms])
    tolerance = np.fmax(_APART * fit.error[slots], np.where(is_rough, _SPOTS * fit.theta[slots], np.nan))
    distance = np.nan_to_num(np.abs(fit.secondary[:, slots] - fit.theta[slots]) / tolerance)
    height = _heights(model, fit.secondary, problem.log_posterior(fit.secondary)) - _heights(
        model, fit.theta, fit.log_posterior
    )
    is_rival = (distance.max(axis=1) > 1) & ((height > -_CLOSE) | ~is_rough.any())
    if not is_rival.any():
        return []
    slot = slots[int(distance[is_rival][0].argmax())]
    values, best = fit.secondary[is_rival, slot], fit.theta[slot]
    change = round(fit.secondary_log_likelihood[is_rival][0] - fit.log_likelihood, 2) + 0.0  # not -0
    gap = f"changes by only {change:+.2f}" if change < _HIGHER else f"is {change:.1f} higher, against the priors,"
    digits = int(np.clip(3 - np.log10(np.abs(values[0] / best - 1)), 4, 12))
    count = len({f"{value:.{digits - 1}g}" for value in values})
    more = f", the best of {count} from {values.min():.{digits}g} to {values.max():.{digits}g}"
    return [
        Finding(
            Reason.RIVAL_OPTIMUM,
            f"ln L {gap} at "
            f"{model.names[slot]} = {values[0]:.{digits}g} (not {best:.{digits}g}){more * (count > 1)}; "
            "a chain from 'celcli sample' weighs them",
            value=values[0],
            parameters=(model.names[slot],),
        )
    ]


def _heights(model: Model, theta: Floats, log_posterior: Floats | float) -> Floats:
    """In the priors' coordinates, where the MAP is taken."""
    return log_posterior - model.priors.log_jacobian(model.priors.to_coordinates(theta))


def missed_optimum_warnings(model: Model, fit: Fit, chain: Chain) -> list[Finding]:
    heights = _heights(model, chain.theta, chain.log_posterior)
    best = np.unravel_index(np.argmax(heights), heights.shape)
    gain = heights[best] - _heights(model, fit.theta, fit.log_posterior)
    if gain < _HIGHER:
        return []
    return [
        Finding(
            Reason.MISSED_OPTIMUM,
            f"the chain rose {gain:.1f} above the fit's ln posterior, at "
            f"{_where(model, fit, chain.theta[best])}; give those as init, or raise fit.starts, and add --overwrite",
            value=gain,
        )
    ]


def _where(model: Model, fit: Fit, theta: Floats) -> str:
    """The two values that lie farthest from the fit's."""
    farthest = np.argsort(-np.abs(theta - fit.theta) / np.where(np.isnan(fit.error), np.inf, fit.error))[:2]
    return ", ".join(
        f"{(name := model.names[i])} = {with_digits(theta[i], name)} (not {with_digits(fit.theta[i], name)})"
        for i in farthest
    )


def convergence_warnings(names: list[str], chain: Chain, diagnostics: Diagnostics) -> list[Finding]:
    if diagnostics.converged:
        return []
    slowest = int(np.argmax(diagnostics.tau))
    return [
        Finding(
            Reason.NOT_CONVERGED,
            f"the chain has {chain.steps} steps and needs about {diagnostics.steps_needed} or more "
            f"({names[slowest]} has {diagnostics.ess[slowest]:.0f} effective samples, and R-hat reaches "
            f"{diagnostics.rhat.max():.3f}); run it again with a higher --steps or sample.max_steps to go on",
            parameters=(names[slowest],),
        )
    ]


def rejection_warnings(chain: Chain) -> list[str]:
    if (share := chain.rejected / (chain.steps * chain.walkers)) <= _MANY_REJECTED:
        return []
    return [
        f"rejected proposals: {share:.0%} had no finite likelihood, so the posterior lies against "
        "values that make the model invalid"
    ]

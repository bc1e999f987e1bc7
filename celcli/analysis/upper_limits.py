"""Upper limits on the amplitudes that are not detected, at the strongest candidate; and what a chain holds for them."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from celcli.analysis.signals.significance import is_needed_as_noise
from celcli.analysis.solution import Solution
from celcli.analysis.verdict.verdict import ABSENT, NONE, Verdict
from celcli.containers import Floats, Mask
from celcli.findings import Finding, Reason
from celcli.model.components import Component
from celcli.model.lags import lags_of
from celcli.model.model import Model
from celcli.model.vanishing import are_amplitudes

UPPER_LIMIT_PERCENT = 95
_SCAN_POINTS = 400  # along an amplitude, evenly in the log
_SCAN_DEPTH = 1e-5  # the lowest of them, over the highest
_FEW_PEAKS = 10  # independent frequencies within a period's prior: a chain can weigh so many of the noise's peaks


def held_without_signal(solution: Solution, verdict: Verdict) -> Mask:
    """Return which parameters a chain should hold at the MAP. With a signal, that is none of them.

    Without one, the posterior of a period or a lag that was sought widely is its prior, roughened by thousands of peaks
    of the noise. So each lag is held, and so is all but the amplitude of each part that was sought in that way. A term
    that describes the star's red noise is not held, though it shows no period: the data do constrain it.
    """
    model = solution.problem.model
    is_held = np.zeros(len(model.names), dtype=bool)
    if verdict.word != NONE:
        return is_held
    for component in model.components:
        sought = [leaf for leaf in component.walk() if _is_sought_widely(model, leaf)]
        if sought and not (component in model.terms and is_needed_as_noise(solution, component.origin)):
            is_held[[slot for leaf in sought for slot in leaf.slots.values() if model.is_free(slot)]] = True
    for lag in lags_of(model):
        is_held[lag.slot] = model.priors.each[lag.slot].is_flat
    is_held &= ~are_amplitudes(model)
    return is_held & ~is_held.all()


def _is_sought_widely(model: Model, leaf: Component[Any]) -> bool:
    """Return whether the prior leaves open where the part lies. An epoch alone does not count."""
    for slot in filter(model.is_free, leaf.searched_slots()):
        if slot == leaf.period_slot:
            shortest, longest = model.limits()[slot]
            if model.scales.span * (longest - shortest) > _FEW_PEAKS * shortest * longest:
                return True
        elif slot != leaf.epoch_slot and model.priors.each[slot].is_flat:
            return True
    return False


def gaussian_upper_limit(value: float, error: float) -> float:
    """Return the upper limit on a positive amplitude whose likelihood is a Gaussian, under a flat prior."""
    if not error > 0:
        return value
    likelihood = NormalDist(value, error)
    return likelihood.inv_cdf(1 - (1 - UPPER_LIMIT_PERCENT / 100) * (1 - likelihood.cdf(0.0)))


def upper_limits(model: Model, verdict: Verdict, samples: Floats | None) -> dict[str, float]:
    """Return, by name, the upper limit on each amplitude that is not detected: the chain's, or else the fit's.

    `samples` have shape (count, k).
    """
    if samples is None:
        return dict(verdict.upper_limits)
    slots = _undetected(model, model.components, verdict.reasons)
    return {model.names[slot]: float(np.percentile(samples[:, slot], UPPER_LIMIT_PERCENT)) for slot in slots}


def upper_limits_of_fit(solution: Solution, reasons: Sequence[Finding]) -> dict[str, float]:
    """Return, by name, the upper limit on the amplitude of each mean that these reasons call undetected.

    It is the larger of those from the amplitude's error, and from the likelihood with all else held.
    """
    problem, fit, limits = solution.problem, solution.fit, {}
    for slot in _undetected(problem.model, [x for x in problem.model.means if not x.part.is_linear], reasons):
        highest = problem.model.limits()[slot][1]
        if not highest > 0:
            continue
        thetas = np.tile(fit.theta, (_SCAN_POINTS, 1))
        thetas[:, slot] = amplitudes = np.geomspace(_SCAN_DEPTH * highest, highest, _SCAN_POINTS)
        mass = np.cumsum(np.exp(np.minimum(problem.log_likelihood(thetas) - fit.log_likelihood, 100)) * amplitudes)
        from_scan = np.interp(UPPER_LIMIT_PERCENT / 100 * mass[-1], mass, amplitudes)
        limits[problem.names[slot]] = max(float(from_scan), gaussian_upper_limit(fit.theta[slot], fit.error[slot]))
    return limits


def _undetected(model: Model, components: Sequence[Component[Any]], reasons: Sequence[Finding]) -> list[int]:
    """Return the columns of the amplitudes of these components that the reasons call absent, or only a limit."""
    absent = {reason.part for reason in reasons if reason.code in ABSENT}
    limited = {name for reason in reasons if reason.code == Reason.UPPER_LIMIT for name in reason.parameters}
    is_amplitude, slots = are_amplitudes(model), set()
    for component in components:
        for slot in (slot for leaf in component.walk() for slot in leaf.slots.values() if model.is_free(slot)):
            if model.names[slot] in limited or (component.origin in absent and is_amplitude[slot]):
                slots.add(slot)
    return sorted(slots)

"""What a chain is to find where the fit found no signal: upper limits on the amplitudes, at the strongest candidate."""

from statistics import NormalDist
from typing import Any

import numpy as np

from celcli.analysis.signals.significance import is_needed_as_noise
from celcli.analysis.solution import Solution
from celcli.analysis.verdict.verdict import NONE, Verdict
from celcli.containers import Floats, Mask
from celcli.findings import Reason
from celcli.model.components import Component
from celcli.model.lags import lags_of
from celcli.model.model import Model
from celcli.model.vanishing import are_amplitudes

UPPER_LIMIT_PERCENT = 95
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


def upper_limits(model: Model, verdict: Verdict, samples: Floats) -> dict[str, float]:
    """Return, by name, the upper limit on each amplitude of the parts that show no signal. Samples are (count, k)."""
    absent = {reason.part for reason in verdict.reasons if reason.code == Reason.NO_SIGNAL}
    leaves = [leaf for component in model.components if component.origin in absent for leaf in component.walk()]
    slots = sorted({slot for leaf in leaves for slot in leaf.slots.values() if model.is_free(slot)})
    return {
        model.names[slot]: float(np.percentile(samples[:, slot], UPPER_LIMIT_PERCENT))
        for slot in slots
        if are_amplitudes(model)[slot]
    }

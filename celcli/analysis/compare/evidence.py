"""The evidence of one model, and what a difference in it says."""

import math

import numpy as np

from celcli.analysis.compare.widening import if_wider
from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.integrate.evidence import Evidence
from celcli.integrate.importance import integrate
from celcli.integrate.integrand import Integrand
from celcli.model.problem import Problem
from celcli.posterior.fit import Fit
from celcli.posterior.modes import modes_of_fit
from celcli.posterior.settings import INTEGRATED_MODES

INCONCLUSIVE = "inconclusive"
_SCALE = {5.0: "strong", 2.5: "moderate", 1.0: "weak"}  # Jeffreys's, as Trotta (2008) words it
_BEYOND_DOUBT = 2.0  # errors


def evidence_of(problem: Problem, fit: Fit, seed: int, precision: float, points: str) -> Evidence:
    """Return ln Z of a fitted problem, to an error of about `precision`. `points` is a digest of the data."""
    value, error = fit.log_likelihood, 0.0
    wider: dict[str, float] = {}
    if problem.names:
        random = np.random.RandomState(np.random.MT19937([seed, 3]))
        integrand = Integrand(problem, fit)
        modes = modes_of_fit(integrand.posterior, fit, INTEGRATED_MODES)
        value, error, theta, weights = integrate(integrand, modes, precision, random)
        if not math.isfinite(value):
            raise NoFiniteLikelihood("no draw had a finite likelihood, so there is no ln Z. Narrow the priors.")
        wider = if_wider(problem.model, theta, weights)
        if not problem.model.is_normalised:  # a known star's weight on the priors is not normalised
            mass = integrate(Integrand(problem, fit, _no_data), None, precision, random)
            value -= mass.log_value
            error = math.hypot(error, mass.error)
    return Evidence(
        log_evidence=value,
        error=error,
        precision=precision,
        n=len(problem.curve),
        points=points,
        best_log_posterior=fit.log_posterior,
        if_wider=wider,
    )


def _no_data(theta: Floats) -> Floats:
    """Return the log likelihood under which the integral is that of the prior."""
    return np.zeros(len(theta))


def strength(lead: float, error: float) -> str:
    """Return the word for the preference for a model whose ln Z is so much higher than another's."""
    words = (word for least, word in _SCALE.items() if lead >= max(least, _BEYOND_DOUBT * error))
    return next(words, INCONCLUSIVE)

"""Granulation, as an oscillator with no peak."""

import math

from celcli.model.parts.base import ParameterValues
from celcli.model.parts.papers import GRANULATION
from celcli.model.parts.parameters import amplitude
from celcli.model.parts.searches import Candidates, Searches
from celcli.model.terms.sho import RHO, S0, W0, DrivenOscillator, oscillator_guess
from celcli.solver import Values

_QUALITY = math.sqrt(0.5)


class Granulation(DrivenOscillator):
    """An oscillator at Q = 1/√2, whose spectrum is flat and then falls as f⁻⁴ with no peak (Kallinger and others 2014).

    k(τ) = √2 sigma² exp(−w0 τ / √2) cos(w0 τ / √2 − π/4)
    """

    type = "granulation"
    papers = (GRANULATION,)
    PARAMETERS = (amplitude(fraction=0.2), S0, RHO, W0)

    def quality(self, p: ParameterValues, w0: Values) -> Values:
        return _QUALITY

    def initial_guesses(self, search: Searches) -> Candidates:
        return [[oscillator_guess(sigma, time, _QUALITY) for sigma, time in band] for band in search.red_noise()]

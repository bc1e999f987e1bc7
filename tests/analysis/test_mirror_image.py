"""A comb below the Nyquist frequency of Kepler's long cadence, 283 µHz, may be the image of one above it."""

import re

import numpy as np
import pytest

from celcli.analysis.signals.comb import CombSignal
from celcli.model.components import variance_of
from celcli.model.parts.parameters import MICROHERTZ
from tests.making import CADENCE, curve_at, kernel_config, problem_of, times


def doubts(true, sampling="cadence", prior=""):
    """For a star with this numax, by the relations of Huber and others (2011) and Mosser and others (2012)."""
    curve = curve_at(times(sampling, 2000), unit="ppm")
    problem = problem_of(kernel_config(f"{{type: oscillations, {prior}}}"), curve)
    theta, term = problem.start.copy(), problem.model.terms[0]
    theta[term.slots["numax"]] = min(true * MICROHERTZ, 1 / CADENCE - true * MICROHERTZ)
    theta[term.slots["dnu"]] = 0.267 * true**0.764 * MICROHERTZ
    seen = 1.4e7 * true**-1.5 * np.sinc(true * MICROHERTZ * CADENCE) ** 2
    theta[term.slots["amplitude"]] *= seen / variance_of(term, problem.model.columns(theta))
    return list(map(str, CombSignal(problem.model, theta, [term]).mirror_doubts(problem)))


@pytest.mark.parametrize("numax", [275, 300, 350, 420])
def test_near_or_above_it(numax):
    (reason,) = doubts(numax)
    image = re.search(r"modes at (\S+) uHz, above the Nyquist frequency", reason)[1]
    assert float(image) == pytest.approx(max(numax, 1 / CADENCE / MICROHERTZ - numax), abs=0.3)


@pytest.mark.parametrize("numax", [40, 100, 160, 220])
def test_well_below_it(numax):
    assert not doubts(numax)


def test_uneven_times_or_a_prior_settle_it():
    assert not doubts(275, "irregular") and not doubts(275, prior="numax: {uniform: [200 uHz, 280 uHz]}")
